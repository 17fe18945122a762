"""Results to standard output; warnings, progress and errors to standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from rich.console import Console, RenderableType
from rich.text import Text

from portfolio_cg.report.text import printable


def console(*, stderr: bool = False) -> Console:
    """A console that reads no markup, so users' text stays text."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def show(parts: Iterable[RenderableType]) -> None:
    screen = console()
    screen.width = max(screen.width, 80)  # a narrow terminal may wrap a table, but not cut digits
    for part in parts:
        screen.print(part, crop=False)


def write(text: str) -> None:
    """JSON or CSV, untouched by wrapping or colour."""
    sys.stdout.write(text)


def _tell(label: str, style: str, message: object) -> None:
    lines = "\n".join(map(printable, str(message).split("\n")))
    screen = console(stderr=True)
    screen.print(Text.assemble((label, style), lines), soft_wrap=not screen.is_terminal)


def note(message: str) -> None:
    _tell("", "", message)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        _tell("Warning: ", "bold yellow", warning)


def fail(message: object) -> None:
    _tell("Error: ", "bold red", message)


@contextmanager
def progress(description: str) -> Iterator[Callable[[int, int], None]]:
    """Yield `update(done, total)`, which moves a bar when standard error is a terminal."""
    screen = console(stderr=True)
    if not screen.is_terminal:
        yield lambda done, total: None
        return
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=screen, transient=True) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
