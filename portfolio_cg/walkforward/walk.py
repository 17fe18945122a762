"""Walk a strategy forward through time, in pieces that can run anywhere."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import PortfolioError
from portfolio_cg.walkforward.account import Account
from portfolio_cg.walkforward.strategies import Decision, Strategy

# Fixed, so that warm starts, and with them the last digits, do not depend on the number of jobs.
_REBALANCES_A_PIECE = 16


@dataclass(frozen=True)
class Walk:
    """Decisions at rows `window`, `window + rebalance`, ... of `returns`."""

    name: str
    strategy: Strategy
    returns: Floats
    window: int
    rebalance: int
    held: Floats | None

    @property
    def rows(self) -> range:
        return range(self.window, len(self.returns), self.rebalance)

    def pieces(self) -> Iterator["Walk"]:
        """If each decision needs the one before, the walk stays whole."""
        if self.strategy.path_dependent:
            yield self
            return
        span = _REBALANCES_A_PIECE * self.rebalance
        for first in self.rows[::_REBALANCES_A_PIECE]:
            yield replace(self, returns=self.returns[first - self.window : first + span])


def decisions(walk: Walk, on_decision: Callable[[int], None] | None = None) -> list[Decision]:
    account = Account(walk.returns, walk.held, cost=0.0)  # costs leave the weights alone
    made: list[Decision] = []
    hint = None
    for row in walk.rows:
        try:
            decision = walk.strategy.decide(
                walk.returns[row - walk.window : row], account.held, hint
            )
        except PortfolioError as error:
            decision = Decision(error=error.with_traceback(None))
        made.append(decision)
        hint = decision.weights
        account.run(decision.weights, row, walk.rebalance)
        if on_decision:
            on_decision(1)
    return made
