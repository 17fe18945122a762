"""The best Sharpe ratio: where a line from the risk-free rate touches the frontier."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from portfolio_cg.portfolio.result import Portfolio

_MOST_EXTENSIONS = 5  # each goes four times as far from the frontier's start
_MOST_REFINEMENTS = 60


def annual_return(portfolio: Portfolio) -> float:
    return portfolio.annual_return or 0.0


def sharpe_ratio(portfolio: Portfolio, hurdle: float) -> float:
    return (annual_return(portfolio) - hurdle) / portfolio.annual_volatility


@dataclass(frozen=True)
class Tangency:
    """`at(target, near)` gives the frontier's point at a return. `hurdle` is what cash earns."""

    at: Callable[[float, Portfolio], Portfolio]
    hurdle: float

    def best_of(self, points: list[Portfolio]) -> Portfolio | None:
        beating = [each for each in points if each.variance and annual_return(each) > self.hurdle]
        return max(beating, key=lambda each: sharpe_ratio(each, self.hurdle), default=None)

    def refined(self, points: list[Portfolio], open_ended: bool) -> Portfolio | None:
        """The exact best on a frontier of variance: past its last point too, if `open_ended`."""
        tried = [point for point in points if point.variance > 0]
        if open_ended and tried and self._rising(tried[-1]):
            tried += self._past_the_peak(annual_return(points[0]), tried[-1])
        for left, right in pairwise(tuple(tried)):
            if self._improving(left) > 0 > self._improving(right):
                tried += self._closing_in(left, right)
                break
        return self.best_of(tried)

    def warnings(
        self, best: Portfolio | None, points: list[Portfolio], open_ended: bool, refined: bool
    ) -> Iterator[str]:
        if best is None:
            yield "No return on the frontier beats the risk-free rate: no best Sharpe ratio."
        elif open_ended and best is points[-1] and (not refined or self._rising(best)):
            yield (
                "The Sharpe ratio still rises at the frontier's end, with ever larger short sales. "
                "The best shown is only the best of the range drawn."
            )

    def _improving(self, point: Portfolio) -> float:
        """Has the sign of the ratio's slope, and is linear in the return between corners."""
        slope = sum(each.shadow_price for each in point.binding if each.limit == "target_return")
        return 2 * point.variance - (annual_return(point) - self.hurdle) * slope

    def _rising(self, point: Portfolio) -> bool:
        return self._improving(point) > 1e-9 * point.variance

    def _past_the_peak(self, first: float, last: Portfolio) -> list[Portfolio]:
        """Further points, up to one at which the ratio falls. None of them if it never does."""
        further = [last]
        for _ in range(_MOST_EXTENSIONS):
            further.append(self.at(first + 4 * (annual_return(further[-1]) - first), further[-1]))
            if not self._rising(further[-1]):
                return further[1:]
        return []

    def _closing_in(self, left: Portfolio, right: Portfolio) -> Iterator[Portfolio]:
        for step in range(_MOST_REFINEMENTS):
            low, high = annual_return(left), annual_return(right)
            share = self._improving(left) / (self._improving(left) - self._improving(right))
            share = 0.5 if step % 2 else share  # halving finds a tangent that lies on a corner
            middle = self.at(low + share * (high - low), left)
            yield middle
            narrow = high - low <= 1e-8 * abs(high - self.hurdle)
            if narrow or abs(self._improving(middle)) <= 1e-10 * middle.variance:
                return
            left, right = (middle, right) if self._improving(middle) > 0 else (left, middle)
