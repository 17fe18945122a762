"""What a backtest's strategies decide. Each is handed the past window and nothing later."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import PortfolioError
from portfolio_cg.limits import Constraint, return_floor, turnover_cap
from portfolio_cg.portfolio import solve
from portfolio_cg.qp import Settings
from portfolio_cg.risk import Estimator
from portfolio_cg.walkforward.window import Calendar


@dataclass(frozen=True)
class Decision:
    """New weights with their predicted variance a row, or the error that prevented them."""

    weights: Floats | None = None
    variance: float = np.nan
    error: PortfolioError | None = None
    warnings: tuple[str, ...] = ()


class Strategy(Protocol):
    @property
    def path_dependent(self) -> bool:
        """Whether a decision depends on the holdings, and so on every decision before it."""

    def decide(self, past: Floats, held: Floats | None, hint: Floats | None) -> Decision:
        """`held` are the drifted weights, if any; `hint` is only a warm start."""


@dataclass(frozen=True)
class EqualWeight:
    calendar: Calendar
    path_dependent = False

    def decide(self, past: Floats, held: Floats | None, hint: Floats | None) -> Decision:
        window = self.calendar.window(past)
        variance = window.returns.mean(axis=1).var(ddof=1) if len(window.returns) > 1 else np.nan
        return Decision(window.kept / window.kept.sum(), float(variance) * window.density)


@dataclass(frozen=True)
class MinimumVariance:
    calendar: Calendar
    assets: pd.Index
    estimator: Estimator
    constraints: Sequence[Constraint]
    target_return: float | None
    max_turnover: float | None
    settings: Settings

    @property
    def path_dependent(self) -> bool:
        return self.max_turnover is not None

    def decide(self, past: Floats, held: Floats | None, hint: Floats | None) -> Decision:
        window = self.calendar.window(past)
        kept, per_year = window.kept, self.calendar.periods_per_year * window.density
        model = self.estimator.fit(window.returns, self.assets[kept], per_year)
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
        return Decision(weights, best.variance * window.density, warnings=best.warnings)
