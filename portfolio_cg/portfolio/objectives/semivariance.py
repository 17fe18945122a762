"""Minimise semivariance by Newton's method: each step is a quadratic in the losing periods."""

import bisect
import math

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, SolverError, counted, option
from portfolio_cg.limits import cap_in
from portfolio_cg.portfolio import measures
from portfolio_cg.portfolio.objectives.registry import Measure, annual_root, objective
from portfolio_cg.portfolio.objectives.scenarios import (
    downside_start,
    scenario_warnings,
    scenarios_of,
    sum_of_squares,
    way_out_of_overfit,
)
from portfolio_cg.portfolio.solving import (
    Answer,
    Task,
    least_squares,
    with_work_of,
)
from portfolio_cg.risk import Variance

DOWNSIDE_DEVIATION = Measure(
    "downside deviation", "year", lambda returns, _: measures.semivariance(returns), annual_root
)
# The losing periods may be fewer than the assets, so each step is also held near the last.
_FIRST_DAMPING, _LEAST_DAMPING, _DAMPING_FALL = 1e-3, 1e-9, 0.01
_MOST_STEPS = 300


@objective(
    "semivariance",
    "Minimum-semivariance",
    "the least swings below the mean",
    DOWNSIDE_DEVIATION,
    needs_history=True,
)
def least_semivariance(task: Task) -> Answer:
    returns = scenarios_of(task.model)
    periods, size = returns.shape
    if size >= periods and not task.constraints:
        raise InputError(
            f"With {counted(size, 'asset')} and only {periods:,} returns, unlimited short sales "
            "can cancel every past swing, so semivariance has no one minimum. "
            f"{way_out_of_overfit()}"
        )
    deviations = returns - returns.mean(axis=0)
    deviations /= math.sqrt(periods - 1)
    variances = np.einsum("ti,ti->i", deviations, deviations)
    weights, damping, steps = downside_start(task, task.region()), _FIRST_DAMPING, list[Answer]()
    swings, cap = deviations @ weights, cap_in(task.constraints)
    for _ in range(_MOST_STEPS):
        losing, ridge = swings < 0, damping * variances
        squares = sum_of_squares(deviations[losing], ridge)
        newton = Variance(squares, False, -ridge * weights, float(ridge @ weights**2))
        steps.append(found := least_squares(task._replace(start=weights), newton))
        reached = deviations @ found.weights
        below = np.minimum(reached, 0)
        value = float(below @ below)
        # `qp` has certified its own gradient. Once that is the true one, so is the certificate.
        gradient = below @ deviations
        mismatch = float(np.abs(gradient - newton.half_gradient(found.weights)).max())
        scale = float(np.abs(gradient[found.weights != 0]).max(initial=0))
        spread = np.sqrt(squares.variances)
        rounding = 1e-15 * float(spread.max() * (spread @ np.abs(found.weights)))
        riskless = value <= 1e-14 * float(variances @ found.weights**2)
        if riskless or mismatch <= max(1e-10, task.settings.tol) * scale + rounding:
            break
        # The start may be beyond a cap on risk, and only the whole step is sure to end within it.
        share = 1 if cap and len(steps) == 1 else _exact_step(swings, reached - swings)
        weights = found.weights if share == 1 else weights + share * (found.weights - weights)
        swings = deviations @ weights
        damping = max(_LEAST_DAMPING, damping * _DAMPING_FALL)
    else:
        raise SolverError(
            f"Semivariance did not converge in {_MOST_STEPS} steps. {way_out_of_overfit()} Or use "
            f"{option('objective', 'variance')}."
        )
    value = 0.0 if riskless else value
    warnings = scenario_warnings(task.model, "semivariance", riskless)
    return with_work_of(found, steps)._replace(
        value=value,
        bound=value,
        binding=() if riskless else found.binding,
        warnings=warnings + found.warnings,
    )


def _exact_step(swings: Floats, change: Floats) -> float:
    """The share from 0 to 1 that minimises the squares of `min(swings + share * change, 0)`."""

    def slope(share: float) -> float:
        return float(np.minimum(swings + share * change, 0) @ change)

    if slope(1) <= 0 or slope(0) >= 0:  # the latter by rounding only, on a step too short to matter
        return 1.0
    crossing = swings * (swings + change) < 0
    kinks = np.r_[0, np.sort(-swings[crossing] / change[crossing]), 1]
    after = bisect.bisect_left(kinks, 0.0, key=slope)
    low, high = float(kinks[after - 1]), float(kinks[after])
    return low + (high - low) * slope(low) / (slope(low) - slope(high))
