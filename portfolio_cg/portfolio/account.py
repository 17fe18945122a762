"""A portfolio through time: trades, their costs, and weights that drift between them."""

import numpy as np

from portfolio_cg.arrays import Floats


class Account:
    """Weights are shares of current wealth, and what they leave is cash that earns nothing."""

    def __init__(self, held: Floats | None, cost: float) -> None:
        self.held = held
        self.ruined = False
        self.returns: list[float] = []
        self.turnovers: list[float] = []
        self._cost = cost

    def run(self, target: Floats | None, returns: Floats) -> None:
        """Trade to `target`, or keep the holdings if it is None, then live through `returns`."""
        kept = 1.0
        if target is not None and not self.ruined:
            traded = float(np.abs(target - (0 if self.held is None else self.held)).sum())
            if self.held is not None:  # the opening purchase costs, but turns nothing over
                self.turnovers.append(traded / 2)
            self.held, kept = target, 1 - self._cost * traded
        for row in np.nan_to_num(returns):  # without a price, a holding keeps its last value
            if self.held is None or self.ruined:
                self.returns.append(np.nan if self.ruined else 0.0)
                continue
            growth = 1 + float(self.held @ row)
            self.ruined = min(growth, kept) <= 0
            self.returns.append(-1.0 if self.ruined else kept * growth - 1)
            self.held, kept = self.held * (1 + row) / (growth or 1), 1.0
