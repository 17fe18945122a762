"""Record the stages of work under way, for a progress display. The library itself shows none."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


@dataclass(eq=False)
class Stage:
    """A piece of work, of which `done` steps are finished. `total` is None if it is unknown."""

    description: str
    total: int | None = None
    done: int = 0

    def update(self, done: int, total: int) -> None:
        self.done, self.total = done, total


_under_way: ContextVar[list[Stage] | None] = ContextVar("under_way", default=None)


@contextmanager
def watching() -> Iterator[list[Stage]]:
    """Yield a list that holds the stages under way in this thread, the outermost first."""
    stages: list[Stage] = []
    token = _under_way.set(stages)
    try:
        yield stages
    finally:
        _under_way.reset(token)


@contextmanager
def stage(description: str, total: int | None = None) -> Iterator[Stage]:
    """Announce a piece of work that may take long. It also serves as a decorator."""
    begun, stages = Stage(description, total), _under_way.get()
    if stages is None:
        stages = []
    stages.append(begun)
    try:
        yield begun
    finally:
        stages.remove(begun)


def steps(description: str, items: Collection[T]) -> Iterator[T]:
    """Yield the items, each as one step of a stage."""
    with stage(description, len(items)) as begun:
        for item in items:
            yield item
            begun.done += 1
