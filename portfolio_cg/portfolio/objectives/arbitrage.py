"""Find a mix of long and short positions that costs nothing and gained in every past period.

From about three assets for every four periods, chance alone makes one. CVaR then has no minimum and
the least CDaR is zero. Least squares shows that in a few factorisations, where the linear programme
would take seconds.
"""

from collections.abc import Sequence

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.limits import Constraint, Distance, Total, bounds_of
from portfolio_cg.portfolio.objectives.scenarios import way_out_of_overfit
from portfolio_cg.portfolio.solving import UnboundedError

_FEWEST_ASSETS = 0.5  # for each period
_MOST_STEPS = 20
_RIDGE = 1e-8
_MARGIN = 0.1


def no_minimum(title: str) -> UnboundedError:
    return UnboundedError(
        f"{title} has no minimum here: some mix of long and short positions gained even in its "
        f"worst periods, and any multiple of it is allowed. {way_out_of_overfit()}"
    )


def mix_that_beats(
    needed: Floats, returns: Floats, constraints: Sequence[Constraint]
) -> Floats | None:
    """A mix that gained more than `needed` in each period, and whose multiples move no limit.

    None if none was found, which proves nothing. Each step is the least change that lifts the
    periods that lag to just above their need.
    """
    periods, size = returns.shape
    lower, upper = bounds_of(size, constraints)
    free = np.flatnonzero(np.isinf(lower) & np.isinf(upper))
    totals = [each.coefficients[free] for each in constraints if isinstance(each, Total)]
    capped = any(isinstance(each, Distance) for each in constraints)
    if capped or len(free) - len(totals) - 1 < _FEWEST_ASSETS * periods:
        return None
    fixed = np.linalg.qr(np.transpose([np.ones(len(free)), *totals]))[0]

    def neutral(rows: Floats) -> Floats:
        return np.asarray(rows - rows @ fixed @ fixed.T)

    rows, mix = neutral(returns[:, free]), np.zeros(size)
    products, gains = rows @ rows.T, np.zeros(periods)
    ridge = _RIDGE * np.square(returns[:, free]).sum() / periods or 1.0
    margin = _MARGIN * (float(np.abs(needed).mean()) or float(np.abs(rows).mean()))
    for _ in range(_MOST_STEPS):
        lagging = np.flatnonzero(gains < needed + 1.001 * margin)
        system = products[np.ix_(lagging, lagging)] + ridge * np.eye(len(lagging))
        lifts = np.linalg.solve(system, (needed + margin - gains)[lagging])
        mix[free] = neutral(mix[free] + lifts @ rows[lagging])
        gains = returns @ mix
        if (gains - needed).min() > 0.1 * margin:
            return mix
    return None
