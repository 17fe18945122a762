"""Search along a family of problems that differ in one number, by secant steps."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.limits import Total, tightest_value, without
from portfolio_cg.portfolio.solving.task import Answer, Finder, Task, with_work_of

_ON_TARGET = 1e-12
_NARROW = 1e-14
_ABSURD_LEVERAGE = 1e4  # for each asset


class Path:
    """The answer at each level from `start` to `end`, which may be infinite.

    `solve(level, near)` finds one, from weights between those of its neighbours. `step` is a
    modest change in the level.
    """

    def __init__(
        self,
        solve: Callable[[float, Floats], Answer],
        start: float,
        first: Answer,
        end: float,
        step: float,
    ) -> None:
        self.start, self.end, self.tried = start, max(start, end), {start: first}
        self._solve, self._step = solve, step

    def at(self, level: float) -> Answer:
        level = max(level, self.start)
        if level not in self.tried:
            below = max(each for each in self.tried if each < level)
            near = self.tried[below].weights
            if above := [each for each in self.tried if each > level]:
                share = (level - below) / (min(above) - below)
                near = near + share * (self.tried[min(above)].weights - near)
            self.tried[level] = self._solve(level, near)
        return self.tried[level]

    def result(self, level: float) -> Answer:
        """The answer at this level, reported with the work of the whole search."""
        return with_work_of(self.at(level), self.tried.values())

    def last(self, excess: Callable[[Answer], float]) -> float | None:
        """The last level at which `excess` is not positive, or the start if there is none.

        The excess changes sign once at most, and its scale is about one. None if the path has no
        end, and the excess stays negative until the positions are absurdly large.
        """
        low, high, ahead = self.start, np.inf, sorted(self.tried)[1:]
        steps = [(low, excess(self.at(low)))]
        if steps[0][1] >= -_ON_TARGET:
            return low
        while low < self.end and not (
            np.isfinite(high) and high - low <= _NARROW * (high - self.start)
        ):
            ahead = [level for level in ahead if low < level < high and level <= self.end]
            level = ahead[0] if ahead else self._next_level(steps, low, high)
            if not low < level < high:  # no number lies between them
                break
            steps.append((level, value := excess(self.at(level))))
            if abs(value) <= _ON_TARGET:
                return level
            low, high = (low, level) if value > 0 else (level, high)
            if (
                np.isinf([high, self.end]).all()
                and np.abs(self.at(low).weights).mean() > _ABSURD_LEVERAGE
            ):
                return None
        return low

    def _next_level(self, steps: list[tuple[float, float]], low: float, high: float) -> float:
        """The secant's zero if it is of use. Otherwise the middle, or a longer step beyond `low`.

        A secant is exact once two levels share a face, and SciPy's root finders are slow to load.
        """
        furthest = min(self.end, low + max(self._step, 2 * (low - self.start)))
        fallback = furthest if np.isinf(high) else (low + high) / 2
        if len(steps) < 2 or steps[-1][1] == steps[-2][1]:
            return fallback
        (before, was), (last, now) = steps[-2:]
        zero = last - now * (last - before) / (now - was)
        slow = len(steps) > 3 and abs(now) > abs(steps[-3][1]) / 2
        return (
            zero if low < zero < (furthest if np.isinf(high) else high) and not slow else fallback
        )


def path_of_floor(
    task: Task, find: Finder, floor: Total, end: float | None = None, lowest: Answer | None = None
) -> Path:
    """The least risk at each level of a floor, such as one on the return.

    It starts from the `lowest` risk of all, and by default ends where the polyhedral limits do.
    """
    lowest = lowest or find(task)
    start, spread = floor.measure(lowest.weights), float(np.ptp(floor.coefficients))
    others = task._replace(constraints=without(task.constraints, floor.name))  # it only rises

    def solve(level: float, near: Floats) -> Answer:
        # The least risk may hold far more assets than any higher level, and is then a poor start.
        start = None if near is lowest.weights else near
        return find(others.plus(replace(floor, value=level))._replace(start=start))

    if end is None:
        end = tightest_value(others.region(), replace(floor, value=start))
    if end is None or end - start <= 1e-10 * np.abs(floor.coefficients).max():
        end = start
    return Path(solve, start, lowest, end, (spread or abs(start)) / 8)


def price_of(answer: Answer, name: str) -> float:
    """A limit's shadow price, which along a path is the slope of the value."""
    return sum(each.shadow_price for each in answer.binding if each.limit == name)
