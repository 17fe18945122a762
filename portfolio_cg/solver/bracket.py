"""Find a step by bracketing and cubic interpolation, for the exact and Wolfe searches.

A step at which the function is not finite is shortened. Where two values differ only by rounding,
the slopes decide instead. A search gives up after `MAX_TRIALS` trials.
"""

import math
from collections.abc import Callable

from portfolio_cg.solver.line import Line, Trial
from portfolio_cg.solver.result import Halt, Reason

MAX_TRIALS = 60
_MAX_GROWTH = 100.0
_NARROWEST = 1e-10
_FAR = 1e15


def bracket(
    line: Line, alpha: float, ceiling: Callable[[float], float], accept: Callable[[Trial], bool]
) -> tuple[Trial, bool]:
    """Look for a step whose change is at most `ceiling(alpha)` and that passes `accept`.

    Returns the step and True, or else the lowest step seen and False. The bracket is kept by
    the sign of the slope, which stays reliable after the values have stopped changing.
    """
    low = best = Trial(0.0, 0.0, line.slope)
    high: Trial | None = None
    if line.refine_first_trial:
        alpha = _refined_first_trial(line, low, alpha)
    first = alpha
    width = earlier_width = math.inf
    for _ in range(MAX_TRIALS):
        limit = ceiling(alpha)
        trial = line.probe(alpha, limit)
        low_enough = trial.change <= limit
        if low_enough and accept(trial):
            if line.exact_on_parabolas and _misses_parabola_minimum(line, trial):
                alpha = trial.alpha * line.slope / (line.slope - trial.slope)
                better = line.probe(alpha, trial.change)
                if better.change <= min(trial.change, ceiling(alpha)) and accept(better):
                    return better, True
            return trial, True
        if low_enough and trial.change <= best.change:
            best = trial

        behind = low
        if low_enough and trial.slope < 0 and trial.change <= low.change + line.noise:
            low = trial
        else:
            high = trial
        if high is None:
            alpha = _extrapolate(behind, low, line.noise)
            continue

        stalled = high.alpha - low.alpha > 0.5 * earlier_width
        earlier_width, width = width, high.alpha - low.alpha
        alpha = _bisect(low, high) if stalled else interpolate(low, high, line.noise)
        if width < _NARROWEST * low.alpha or not low.alpha < alpha < high.alpha:
            break
    if high is None and low.alpha > _FAR * first and low.change < -line.noise:
        raise Halt(Reason.UNBOUNDED)
    return best, False


def interpolate(low: Trial, high: Trial, noise: float) -> float:
    """A step strictly between two trials, at the minimum of a model of phi."""
    width = high.alpha - low.alpha
    if high.change == math.inf:
        return low.alpha + 0.1 * width
    if math.isnan(high.slope):
        fraction = max(_parabola_minimum(low, high), 0.01)
    else:
        fraction = _cubic_minimum(low, high, noise)
    if not 0 < fraction < 1:
        fraction = 0.5
    return low.alpha + fraction * width


def _refined_first_trial(line: Line, origin: Trial, alpha: float) -> float:
    """Move a first trial to the minimum of a parabola, for one value and no gradient."""
    if -alpha * line.slope < 10 * line.noise:
        return alpha
    fraction = _parabola_minimum(origin, line.probe(alpha, ceiling=-math.inf))
    return alpha * (5 if math.isnan(fraction) else min(max(fraction, 0.01), _MAX_GROWTH))


def _misses_parabola_minimum(line: Line, trial: Trial) -> bool:
    """Whether phi is a parabola, and the trial is not at its minimum.

    On a quadratic, one inexact step loses the conjugacy that all earlier steps built up.
    """
    trapezoid = 0.5 * trial.alpha * (line.slope + trial.slope)
    is_parabola = abs(trial.change - trapezoid) + line.noise <= -1e-9 * trial.change
    return is_parabola and abs(trial.slope) > -1e-6 * line.slope


def _bisect(low: Trial, high: Trial) -> float:
    """The middle of a bracket, in orders of magnitude when it spans several."""
    if 0 < 10 * low.alpha < high.alpha:
        return math.sqrt(low.alpha) * math.sqrt(high.alpha)
    return 0.5 * (low.alpha + high.alpha)


def _extrapolate(behind: Trial, low: Trial, noise: float) -> float:
    """A step beyond two trials that both still lead downhill."""
    fraction = _cubic_minimum(behind, low, noise)
    if not fraction > 1:
        fraction = _secant_root(behind, low)
    if not fraction > 1:
        return 5 * low.alpha
    return min(behind.alpha + fraction * (low.alpha - behind.alpha), _MAX_GROWTH * low.alpha)


# Each model gives its minimum as a fraction of the way from `a` to `b`, or NaN if it has none.


def _parabola_minimum(a: Trial, b: Trial) -> float:
    fall = a.slope * (b.alpha - a.alpha)
    bend = b.change - a.change - fall
    return -fall / (2 * bend) if bend > 0 else math.nan


def _secant_root(a: Trial, b: Trial) -> float:
    return a.slope / (a.slope - b.slope) if b.slope > a.slope else math.nan


def _cubic_minimum(a: Trial, b: Trial, noise: float) -> float:
    width, rise = b.alpha - a.alpha, b.change - a.change
    left, right = a.slope * width, b.slope * width
    if abs(rise - 0.5 * (left + right)) <= noise:
        return _secant_root(a, b)  # the values add nothing to what the slopes say
    square, cube = 3 * rise - 2 * left - right, left + right - 2 * rise
    discriminant = square * square - 3 * cube * left
    if not discriminant >= 0:
        return math.nan
    root = math.sqrt(discriminant)
    if square > 0:
        return -left / (square + root)
    return (root - square) / (3 * cube) if cube > 0 else math.nan
