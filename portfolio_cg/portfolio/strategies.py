"""What a backtest's strategies decide. Each is handed the past window and nothing later."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.errors import InputError, PortfolioError
from portfolio_cg.portfolio.constraints import Constraint, return_floor, turnover_cap
from portfolio_cg.portfolio.minimum import solve
from portfolio_cg.portfolio.settings import Settings
from portfolio_cg.risk import Estimator

_HOLIDAY_ROWS = 5  # of daily data
_MOST_MISSING = 0.1


@dataclass(frozen=True)
class Decision:
    """New weights with their predicted variance, or the error that prevented them."""

    weights: Floats | None = None
    variance: float = np.nan
    error: PortfolioError | None = None
    warnings: tuple[str, ...] = ()


def usable(past: Floats, periods_per_year: float) -> tuple[Mask, Floats]:
    """The assets that can be held, and their returns on the rows where all have one."""
    missing = np.isnan(past)
    still = missing | (past == 0)
    stretch = max(10, len(past) // 10)
    kept = ~(still[:stretch].all(axis=0) | still[-stretch:].all(axis=0))
    kept &= (still.mean(axis=0) < 0.95) & (np.fmax.reduce(past) - np.fmin.reduce(past) > 1e-14)
    rows = np.ones(len(past), dtype=bool)
    if missing.any():
        grace = _HOLIDAY_ROWS if periods_per_year > 200 else 1
        kept &= ~(missing[:grace].all(axis=0) | missing[-grace:].all(axis=0))
        kept &= missing.mean(axis=0) <= _MOST_MISSING
        gaps = missing[:, kept].sum(axis=1) > 0
        gaps[1:] |= gaps[:-1].copy()  # the return after a gap spans more than one period
        if gaps.mean() <= 0.5:
            rows = ~gaps
        else:
            kept &= ~missing.any(axis=0)
    if not kept.any():
        raise InputError("No asset has prices through the whole window. Use a shorter --window.")
    return kept, past if kept.all() and rows.all() else past[np.ix_(rows, kept)]


@dataclass(frozen=True)
class EqualWeight:
    periods_per_year: float

    def decide(self, past: Floats, held: Floats | None, hint: Floats | None) -> Decision:
        kept, returns = usable(past, self.periods_per_year)
        return Decision(kept / kept.sum(), float(returns.mean(axis=1).var(ddof=1)))


@dataclass(frozen=True)
class MinimumVariance:
    periods_per_year: float
    assets: pd.Index
    estimator: Estimator
    constraints: Sequence[Constraint]
    target_return: float | None
    max_turnover: float | None
    settings: Settings

    def decide(self, past: Floats, held: Floats | None, hint: Floats | None) -> Decision:
        """`held` are the drifted weights, if any; `hint` is only a warm start."""
        kept, returns = usable(past, self.periods_per_year)
        model = self.estimator.fit(returns, self.assets[kept], self.periods_per_year)
        constraints = [each.among(kept) for each in self.constraints]
        if self.target_return is not None:
            constraints.append(return_floor(self.target_return, model))
        if self.max_turnover is not None and held is not None:
            # Reinvesting cash, and what a forced sale brings in, is not the strategy's choice.
            forced = abs(1 - float(held[kept].sum())) / 2
            constraints.append(turnover_cap(self.max_turnover + forced, held[kept]))
        best = solve(model, constraints, self.settings, None if hint is None else hint[kept])
        weights = np.zeros(len(kept))
        weights[kept] = best.weights.to_numpy()
        return Decision(weights, best.variance, warnings=best.warnings)
