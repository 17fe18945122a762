"""Define the named line searches, which choose the step along a direction.

A search returns a trial and whether it meets the search's conditions. If it does not, the trial
is the best step seen, and its alpha is 0 when no step lowered the function.
"""

from collections.abc import Callable
from dataclasses import dataclass

from portfolio_cg.solver.bracket import MAX_TRIALS, bracket, interpolate
from portfolio_cg.solver.constants import Constants
from portfolio_cg.solver.line import Line, Trial

# Whether the direction that would follow a trial passes Dai's test.
LookAhead = Callable[[Trial], bool]
Search = Callable[[Line, float, Constants, LookAhead], tuple[Trial, bool]]

_EXACT_SLOPE = 1e-10


@dataclass(frozen=True)
class NamedSearch:
    """A search with the condition that it enforces, and its source."""

    find: Search
    condition: str
    source: str


LINE_SEARCHES: dict[str, NamedSearch] = {}


def search(name: str, condition: str, source: str) -> Callable[[Search], Search]:
    """Enter the decorated function in `LINE_SEARCHES`."""

    def register(find: Search) -> Search:
        LINE_SEARCHES[name] = NamedSearch(find, condition, source)
        return find

    return register


@search(
    "exact",
    "a minimises phi: in closed form on a quadratic, else until |phi'(a)| <= 1e-10 |phi'(0)| or "
    "rounding allows no better",
    "Cauchy",
)
def exact(line: Line, first: float, c: Constants, _: LookAhead) -> tuple[Trial, bool]:
    if line.minimiser is not None:
        return line.probe(line.minimiser), True
    flat = -_EXACT_SLOPE * line.slope
    best, found = bracket(line, first, lambda a: 0.0, lambda t: abs(t.slope) <= flat)
    # Rounding often keeps the slope from getting that flat; real progress is then enough.
    return best, found or best.change < -line.noise or abs(best.slope) < -0.5 * line.slope


@search(
    "armijo",
    "phi(a) <= phi(0) + delta a phi'(0); a first trial that leaves over half the slope is "
    "lengthened",
    "Armijo",
)
def armijo(line: Line, first: float, c: Constants, _: LookAhead) -> tuple[Trial, bool]:
    origin = best = Trial(0.0, 0.0, line.slope)
    alpha = first
    for _attempt in range(MAX_TRIALS):
        limit = min(c.delta * alpha * line.slope, best.change)
        trial = line.probe(alpha, limit)
        if trial.change <= limit:
            best = trial
            # Any short enough step meets the condition, so lengthen one that left phi as steep.
            if alpha < first or trial.slope > 0.5 * line.slope:
                break
            alpha *= 4
        elif best is origin:
            alpha = min(max(interpolate(origin, trial, line.noise), 0.1 * alpha), c.shrink * alpha)
        else:
            break
    return best, best is not origin


@search(
    "dai-armijo",
    "the first a = 1, shrink, shrink^2, ... that meets Armijo and whose next direction e has "
    "0 != g.e <= -sigma e.e; no step exceeds 1, so it is slow on flat functions",
    "Dai",
)
def dai_armijo(line: Line, first: float, c: Constants, ahead: LookAhead) -> tuple[Trial, bool]:
    best = Trial(0.0, 0.0, line.slope)
    alpha = 1.0
    # Far below the best step the gradient changes only by rounding, which would decide the test.
    while alpha > max(1e-5 * best.alpha, 1e-100):
        limit = c.delta * alpha * line.slope
        trial = line.probe(alpha, limit)
        if trial.change <= limit:
            if ahead(trial):
                return trial, True
            best = trial if trial.change < best.change else best
        alpha *= c.shrink
    return best, False


@search("weak-wolfe", "Armijo, and phi'(a) >= sigma phi'(0)", "Wolfe")
def weak_wolfe(line: Line, first: float, c: Constants, _: LookAhead) -> tuple[Trial, bool]:
    decrease, curvature = c.delta * line.slope, c.sigma * line.slope
    return bracket(line, first, lambda a: a * decrease, lambda t: t.slope >= curvature)


@search("strong-wolfe", "Armijo, and |phi'(a)| <= -sigma phi'(0)", "Wolfe")
def strong_wolfe(line: Line, first: float, c: Constants, _: LookAhead) -> tuple[Trial, bool]:
    decrease, curvature = c.delta * line.slope, c.sigma * line.slope
    return bracket(line, first, lambda a: a * decrease, lambda t: abs(t.slope) <= -curvature)


@search(
    "approximate-wolfe",
    "weak Wolfe, or (2 delta - 1) phi'(0) >= phi'(a) >= sigma phi'(0) with "
    "phi(a) <= phi(0) + epsilon |phi(0)|",
    "Hager and Zhang",
)
def approximate_wolfe(line: Line, first: float, c: Constants, _: LookAhead) -> tuple[Trial, bool]:
    def accept(t: Trial) -> bool:
        decreases = t.change <= c.delta * t.alpha * line.slope
        seems_to_decrease = t.slope <= (2 * c.delta - 1) * line.slope
        return t.slope >= c.sigma * line.slope and (decreases or seems_to_decrease)

    allowed_rise = c.epsilon * abs(line.start.value)
    return bracket(line, first, lambda a: allowed_rise, accept)


# The constants of the searches, and the searches that read each.
SEARCH_CONSTANTS = {
    "delta": [name for name in LINE_SEARCHES if name != "exact"],
    "sigma": [name for name in LINE_SEARCHES if name not in ("exact", "armijo")],
    "shrink": ["armijo", "dai-armijo"],
    "epsilon": ["approximate-wolfe"],
}
