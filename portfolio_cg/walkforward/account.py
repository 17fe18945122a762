"""Simulate an account through time: its trades, their costs, and the drift of its weights."""

import numpy as np

from portfolio_cg.arrays import Floats


class SimulatedAccount:
    """Weights are shares of current wealth, and what they leave is cash that earns nothing.

    There is no return before the first purchase, or after ruin: idle cash is not a low risk.
    """

    def __init__(self, returns: Floats, held: Floats | None, cost: float) -> None:
        self.held = held
        self.net: list[float] = []
        self.turnovers: list[float] = []
        self._returns = returns
        self._cost = cost
        self._ruined = False
        self._unfilled = np.zeros(returns.shape[1])

    def run(self, target: Floats | None, row: int, stop: int) -> None:
        """Trade to `target`, or keep the holdings if it is None, and live from `row` to `stop`."""
        kept = 1.0 if target is None or self._ruined else self._trade(target, row)
        absent = np.isnan(self._returns[row:stop])
        known = np.where(absent, 0, self._returns[row:stop])  # a holding keeps its last value
        for moves, unpriced in zip(known, absent, strict=True):
            if self.held is None or self._ruined:
                self.net.append(np.nan)
                continue
            growth = 1 + float((self.held - self._unfilled) @ moves)
            self._ruined = min(growth, kept) <= 0
            self.net.append(-1.0 if self._ruined else kept * growth - 1)
            self.held, kept = self.held * (1 + moves) / (growth or 1), 1.0
            self._unfilled *= unpriced / (growth or 1)

    def _trade(self, target: Floats, row: int) -> float:
        """Returns the share of wealth that the costs leave."""
        orders = target - (0 if self.held is None else self.held)
        traded = float(np.abs(orders).sum())
        if self.held is not None:  # the opening purchase costs, but turns nothing over
            self.turnovers.append(traded / 2)
        # An order for an asset with no price fills at its next one, so selling dodges no loss.
        self._unfilled += orders * np.isnan(self._returns[row - 1])
        self.held = target
        return 1 - self._cost * traded
