"""Walk strategies forward through time, here or in pieces that can run anywhere."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise

import numpy as np

from portfolio_cg.arrays import Floats, Indices, Mask
from portfolio_cg.errors import PortfolioError
from portfolio_cg.market import Exclusion, Past, Timeline
from portfolio_cg.parallel import run_tasks
from portfolio_cg.walkforward.account import SimulatedAccount
from portfolio_cg.walkforward.strategies import Decision, Strategy

Progress = Callable[[int, int], None]

# Warm starts begin anew this often, so that the last digits do not depend on the number of jobs.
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


Rebalances = dict[str, list[Rebalance]]


@dataclass(frozen=True)
class Walk:
    """Each strategy decides before each of the `rows`, from the `window` returns up to it."""

    strategies: Mapping[str, Strategy]
    timeline: Timeline
    window: int
    rows: Indices
    held: Floats | None

    def stretches(self) -> list[tuple[int, int]]:
        """The first row of each holding period, and the row after its last."""
        return list(pairwise([*self.rows.tolist(), len(self.timeline.returns)]))

    def run(self, jobs: int, scheduler: str | None, progress: Progress) -> Rebalances:
        done, total = 0, len(self.strategies) * len(self.rows)

        def advance(count: int) -> None:
            nonlocal done
            done += count
            progress(done, total)

        here = jobs == 1 and scheduler is None
        pieces = [self] if here else list(self._pieces())
        work = partial(_in_step, on_decision=advance if here else None)
        finished = {}
        for index, result in run_tasks(work, pieces, jobs=jobs, scheduler=scheduler):
            finished[index] = result
            advance(0 if here else sum(map(len, result.values())))
        return {
            name: [each for index in sorted(finished) for each in finished[index].get(name, [])]
            for name in self.strategies
        }

    def _pieces(self) -> Iterator["Walk"]:
        """One strategy each. If each decision needs the one before, its walk stays whole."""
        for name, strategy in self.strategies.items():
            if strategy.path_dependent:
                yield replace(self, strategies={name: strategy})
                continue
            for begin in range(0, len(self.rows), _REBALANCES_A_PIECE):
                rows = self.rows[begin : begin + _REBALANCES_A_PIECE]
                first = int(rows[0]) - self.window
                timeline = self.timeline.between(first, int(rows[-1]))
                yield Walk({name: strategy}, timeline, self.window, rows - first, None)


def _in_step(walk: Walk, on_decision: Callable[[int], None] | None) -> Rebalances:
    """The strategies go together, so that each past is prepared once."""
    made: Rebalances = {name: [] for name in walk.strategies}
    accounts = {  # costs leave the weights alone
        name: SimulatedAccount(walk.timeline.returns, walk.held, cost=0.0)
        for name, strategy in walk.strategies.items()
        if strategy.path_dependent
    }
    for number, (row, stop) in enumerate(walk.stretches()):
        try:
            past = walk.timeline.past(row, walk.window)
        except PortfolioError as error:
            past, failed = None, Rebalance(error=error.with_traceback(None))
        for name, strategy in walk.strategies.items():
            account = accounts.get(name)
            held = walk.timeline.valued(account.held, row) if account else None
            hint = made[name][-1].weights if number % _REBALANCES_A_PIECE else None
            made[name].append(_rebalance(strategy, past, held, hint) if past else failed)
            if account:
                account.run(made[name][-1].weights, row, stop)
            if on_decision:
                on_decision(1)
    return made


def _rebalance(
    strategy: Strategy, past: Past, held: Floats | None, hint: Floats | None
) -> Rebalance:
    try:
        made = strategy.decide(past, held, hint)
    except PortfolioError as error:
        return Rebalance(None, error.with_traceback(None), past.excluded, past.inferred)
    weights, variance = past.spread(np.asarray(made.weights)), made.variance * past.density
    decision = replace(made, weights=weights, variance=variance)
    return Rebalance(decision, None, past.excluded, past.inferred)
