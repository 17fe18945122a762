"""Walk strategies forward through time, in pieces that can run anywhere."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise

import numpy as np

from portfolio_cg.arrays import Floats, Indices, Mask
from portfolio_cg.errors import PortfolioError
from portfolio_cg.market.history import Exclusion, Timeline
from portfolio_cg.parallel import run_tasks
from portfolio_cg.walkforward.account import Account
from portfolio_cg.walkforward.strategies import Decision, Strategy

Progress = Callable[[int, int], None]

# Fixed, so that warm starts, and with them the last digits, do not depend on the number of jobs.
_REBALANCES_A_PIECE = 16


@dataclass(frozen=True)
class Rebalance:
    """A decision in terms of all assets and the history's own rows, or the error in its place.

    `excluded` and `inferred` are those of its `Past`.
    """

    decision: Decision | None = None
    error: PortfolioError | None = None
    excluded: dict[Exclusion, Mask] = field(default_factory=dict)
    inferred: float = 0.0

    @property
    def weights(self) -> Floats | None:
        return None if self.decision is None else self.decision.weights


@dataclass(frozen=True)
class Walk:
    """A decision before each of the `rows`, from the `window` returns up to it."""

    name: str
    strategy: Strategy
    timeline: Timeline
    window: int
    rows: Indices
    held: Floats | None

    def stretches(self) -> list[tuple[int, int]]:
        """The first row of each holding period, and the row after its last."""
        return list(pairwise([*self.rows.tolist(), len(self.timeline.returns)]))

    def pieces(self) -> Iterator["Walk"]:
        """If each decision needs the one before, the walk stays whole."""
        if self.strategy.path_dependent:
            yield self
            return
        for begin in range(0, len(self.rows), _REBALANCES_A_PIECE):
            rows = self.rows[begin : begin + _REBALANCES_A_PIECE]
            first = int(rows[0]) - self.window
            timeline = self.timeline.between(first, int(rows[-1]))
            yield replace(self, timeline=timeline, rows=rows - first, held=None)

    def rebalance(self, row: int, held: Floats | None, hint: Floats | None) -> Rebalance:
        seen = Rebalance()
        try:
            past = self.timeline.past(row, self.window)
            seen = Rebalance(excluded=past.excluded, inferred=past.inferred)
            made = self.strategy.decide(past, self.timeline.valued(held, row), hint)
        except PortfolioError as error:
            return replace(seen, error=error.with_traceback(None))
        weights, variance = past.spread(np.asarray(made.weights)), made.variance * past.density
        return replace(seen, decision=replace(made, weights=weights, variance=variance))


def walk_all(
    walks: Sequence[Walk], jobs: int, scheduler: str | None, progress: Progress
) -> dict[str, list[Rebalance]]:
    pieces = [piece for walk in walks for piece in walk.pieces()]
    done, total = 0, sum(len(walk.rows) for walk in walks)

    def advance(count: int) -> None:
        nonlocal done
        done += count
        progress(done, total)

    here = jobs == 1 and scheduler is None
    work = partial(_rebalances, on_decision=advance if here else None)
    finished = {}
    for index, result in run_tasks(work, pieces, jobs=jobs, scheduler=scheduler):
        finished[index] = result
        advance(0 if here else len(result))
    made: dict[str, list[Rebalance]] = {walk.name: [] for walk in walks}
    for index, piece in enumerate(pieces):
        made[piece.name] += finished[index]
    return made


def _rebalances(walk: Walk, on_decision: Callable[[int], None] | None) -> list[Rebalance]:
    account = Account(walk.timeline.returns, walk.held, cost=0.0)  # costs leave the weights alone
    made: list[Rebalance] = []
    hint = None
    for row, stop in walk.stretches():
        made.append(walk.rebalance(row, account.held, hint))
        hint = made[-1].weights
        if walk.strategy.path_dependent:
            account.run(hint, row, stop)
        if on_decision:
            on_decision(1)
    return made
