"""Define what a backtest asks of a strategy, and the strategy of equal weights."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.errors import InputError
from portfolio_cg.market import Past


@dataclass(frozen=True)
class Decision:
    """Weights for the assets of the `Past`, with their predicted variance for one of its returns.

    `unmet` names the limits that these weights only move toward, and `binding` those that hold
    them back.
    """

    weights: Floats
    variance: float = np.nan
    warnings: tuple[str, ...] = ()
    unmet: tuple[str, ...] = ()
    binding: tuple[str, ...] = ()


class Strategy(Protocol):
    """It must pickle, to run on other cores. Raising a `PortfolioError` keeps the holdings."""

    @property
    def path_dependent(self) -> bool:
        """Whether a decision depends on the holdings, and so on every decision before it."""

    def decide(self, past: Past, held: Floats | None, hint: Floats | None) -> Decision:
        """`held` and `hint` are weights of all assets, and `past.kept` picks from them.

        `held` are the drifted weights, given if there are any and the strategy is path dependent.
        `hint` is an earlier decision, and only a warm start.
        """


@dataclass(frozen=True)
class EqualWeight:
    """The same weight in every `holdable` asset that the past vouches for."""

    holdable: Mask
    path_dependent = False

    def decide(self, past: Past, held: Floats | None, hint: Floats | None) -> Decision:
        chosen = self.holdable[past.kept]
        if not chosen.any():
            raise InputError("Only the benchmark has enough prices in the window. Start later.")
        weights = chosen / chosen.sum()
        series = past.returns @ weights
        return Decision(weights, float(series.var(ddof=1)) if len(series) > 1 else np.nan)
