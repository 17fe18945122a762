"""Optimise any convex objective with at most K names, none of them small.

`selection` does this faster for a plain quadratic. Here every choice of names takes a whole solve,
so far fewer are tried. `selection` proposes names for the best answer's last quadratic, single
exchanges improve them, and branch and bound on the relaxed problem gives the proof or the gap. The
highest return under a cap is proven once no other names can reach it with less risk. Under at most
K trades, a name is an asset whose weight differs from its holding.
"""

import heapq
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.errors import InfeasibleError, PortfolioError, SolverError
from portfolio_cg.limits import (
    AT_LEAST,
    AT_MOST,
    Bound,
    Constraint,
    MaxAssets,
    MaxTrades,
    MinPosition,
    RelativeBound,
    bounds_of,
    cap_in,
    changes,
    discrete,
    held_in,
    on_positions,
)
from portfolio_cg.portfolio.result import Binding
from portfolio_cg.portfolio.solving.caps import keeps, overshoot, refuse_beyond
from portfolio_cg.portfolio.solving.squares import least_uncapped
from portfolio_cg.portfolio.solving.task import Answer, Finder, Task, UnboundedError
from portfolio_cg.qp import make_settings
from portfolio_cg.risk import variance_of

# What an effort of one pays for. A unit is about one small subproblem, so that results repeat.
_EXCHANGE_WORK, _PROOF_WORK = 1_000, 4_000
_MOST_PROPOSALS = 4
_KEPT_SHARE = 0.7
_TOLERANCE = 1e-9  # relative
_NOT_HELD = "not held"


class _Node(NamedTuple):
    """Assets that count as held, each long (1), short (-1) or either (0), and those out."""

    held: frozenset[tuple[int, int]] = frozenset()
    out: frozenset[int] = frozenset()


def best_names(task: Task, find: Finder, sign: int = 1) -> Answer:
    """The least of `sign` times the value that `find` gives under the other limits."""
    search = _Search(task, find, sign)
    if len(search.must_trade) > search.most:
        raise InfeasibleError("Too few trades are allowed to keep the limits on positions.")
    relaxed = search.solved(_Node(), task.start)
    if relaxed is not None and relaxed is search.best:
        return relaxed
    if isinstance(search.failure, InfeasibleError):
        raise search.failure
    search.offer(_safest(search.task.plus(*search.on_names)._replace(prove=False)).weights)
    if relaxed is not None:
        search.thin(relaxed.weights)
    search.follow_proposals()
    search.exchange(relaxed)
    if task.prove and search.needs_all_the_risk():
        return search.result(search.cutoff)
    return search.result(search.branch() if task.prove or search.best is None else None)


def _safest(task: Task) -> Answer:
    """Names that keep every limit: those of the least capped variance, or else variance."""
    cap, uncapped = cap_in(task.constraints), task.uncapped()._replace(settings=make_settings())
    lowest = least_uncapped(uncapped, cap.variance if cap else variance_of(task.model))
    if cap and not keeps(cap, lowest):
        if not lowest.proven:  # the proof may come upon better names
            lowest = least_uncapped(uncapped._replace(prove=True), cap.variance)
        refuse_beyond(cap, lowest)
    return lowest


class _Search:
    def __init__(self, task: Task, find: Finder, sign: int) -> None:
        self.size = len(task.model.assets)
        self.limits = list(filter(discrete, task.constraints))
        held = held_in(self.limits)
        self.origin = np.zeros(self.size) if held is None else held
        # Under limits on both, each choice of trades has its own search among positions.
        self.inner = [] if held is None else list(filter(on_positions, self.limits))
        self.on_names = [each for each in self.limits if each not in self.inner]
        self.must_trade = _must_trade(self.origin, self.inner)
        self.count = next((c for c in self.on_names if isinstance(c, MaxAssets | MaxTrades)), None)
        self.most = self.size
        if self.count:
            self.most = int(self.count.value - self.count.measure(self.origin))
        self.least = max([0.0, *(c.value for c in self.on_names if type(c) is MinPosition)])
        self.task, self.find, self.sign = task.only(lambda c: not discrete(c)), find, sign
        self.best: Answer | None = None
        self.failure: PortfolioError | None = None
        self.work, self.with_one_more, self.exact = 0.0, np.inf, True
        self._known: dict[_Node, Answer | PortfolioError] = {}

    @property
    def cutoff(self) -> float:
        """The loss below which an answer would be an improvement."""
        if self.best is None:
            return np.inf
        return self.sign * self.best.value - _TOLERANCE * abs(self.best.value)

    def solved(self, node: _Node, near: Floats | None) -> Answer | None:
        """The best weights of a node, kept if they are allowed and the best so far."""
        if node not in self._known:
            try:
                found = self._best_of(node, near)
            except (InfeasibleError, UnboundedError, SolverError) as error:
                self._known[node], self.failure = error, self.failure or error
                self.work += 10 + self.size / 50
            else:
                self._known[node] = found
                self.work += (3 + found.solver.subproblems) * (1 + self.size / 500)
                allowed = all(each.excess(found.weights) <= 1e-12 for each in self.limits)
                if allowed and self.sign * found.value < self.cutoff:
                    self.best = found
        known = self._known[node]
        return known if isinstance(known, Answer) else None

    def _best_of(self, node: _Node, near: Floats | None) -> Answer:
        task = self.task.plus(*self._bounds(node))._replace(start=near)
        found = self.find(task)
        if (
            self.size - len(node.out) > self.most
            or self.sign * found.value >= self.cutoff
            or all(each.excess(found.weights) <= 1e-12 for each in self.inner)
        ):
            return found
        self.work += 20
        found = best_names(task.plus(*self.inner), self.find, self.sign)
        self.exact &= found.proven
        return found

    def _largest(self, weights: Floats) -> list[int]:
        """The names among these weights: those that must trade, then from the largest down."""
        sizes = np.abs(changes(weights, self.origin) if self.origin.any() else weights)
        sizes[self.must_trade] = np.inf
        return [*np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)].tolist()]

    def _bounds(self, node: _Node) -> Iterator[Bound]:
        for side, sense in ((1, AT_LEAST), (-1, AT_MOST)):
            if node.out:
                out = np.array(sorted(node.out))
                yield RelativeBound(_NOT_HELD, sense, 0.0, out, self.origin[out])
            if members := sorted(asset for asset, its in node.held if its == side):
                yield Bound("min_position", sense, side * self.least, np.array(members))

    def _only(self, assets: Sequence[int], sides: Floats | None = None) -> _Node:
        held = (
            () if sides is None or not self.least else np.sign(sides[assets]).astype(int).tolist()
        )
        return _Node(
            frozenset(zip(assets, held, strict=False)), frozenset(range(self.size)) - {*assets}
        )

    def _wanted(self, weights: Floats) -> int:
        """How many of the largest positions to keep."""
        if self.inner:
            return self.most
        sizes = np.abs(weights - self.origin)
        fitting = int(sizes.sum() / self.least + 1e-9) if self.least else self.size
        return min(max(1, min(int(np.count_nonzero(sizes > self.least / 2)), fitting)), self.most)

    def offer(self, weights: Floats) -> None:
        """Solve on the largest of these positions, each on its side."""
        self.solved(self._only(self._largest(weights)[: self._wanted(weights)], weights), weights)

    def thin(self, weights: Floats) -> None:
        """Drop the smallest positions a few at a time, and let the others take up their part."""
        kept = self.size
        while (kept := int(_KEPT_SHARE * min(kept, len(self._largest(weights))))) > self._wanted(
            weights
        ):
            if (fewer := self.solved(self._only(self._largest(weights)[:kept]), weights)) is None:
                break
            weights = fewer.weights
        self.offer(weights)

    def follow_proposals(self) -> None:
        """Try the names that do best on the best answer's last quadratic, while that helps."""
        for _ in range(_MOST_PROPOSALS):
            if (before := self.best) is None or before.subproblem is None:
                return
            with suppress(InfeasibleError, SolverError):
                self.offer(self._selected(before, prove=False).weights)
            if self.best is before:
                return

    def needs_all_the_risk(self) -> bool:
        """Whether it is proven that no names reach the best answer's return with risk to spare."""
        cap = cap_in(self.task.constraints)
        while (
            cap and (best := self.best) and best.subproblem and best.subproblem[0] is cap.variance
        ):
            try:
                found = self._selected(best, prove=True)
            except (InfeasibleError, SolverError):
                break
            if overshoot(cap, found) > -_TOLERANCE:
                return found.proven
            self.offer(found.weights)
            if self.best is best:
                break
        return False

    def _selected(self, answer: Answer, prove: bool) -> Answer:
        """The answer's last quadratic again, over any names."""
        assert answer.subproblem
        risk, constraints = answer.subproblem
        others = [each for each in constraints if each.name not in (_NOT_HELD, "min_position")]
        task = self.task._replace(constraints=others, settings=make_settings(), prove=prove)
        return least_uncapped(task.plus(*self.on_names)._replace(start=answer.weights), risk)

    def exchange(self, relaxed: Answer | None) -> None:
        """Add each promising name in turn, and drop one of the smallest to make room for it."""
        candidates = list(range(self.size)) if relaxed is None else self._largest(relaxed.weights)
        until, before = self.work + self.task.effort * _EXCHANGE_WORK, None
        while self.best is not None and self.best is not before:
            before = self.best
            for asset in candidates:
                weights = self.best.weights
                if self.work > until or asset in (names := self._largest(weights)):
                    continue
                wider = self.solved(self._only([*names, asset]), weights)
                if wider is None or self.sign * wider.value >= self.cutoff:
                    continue
                self.with_one_more = min(self.with_one_more, self.sign * wider.value)
                for leaving in [each for each in self._largest(wider.weights) if each != asset][
                    -2:
                ]:
                    left = np.arange(self.size) == leaving
                    self.offer(np.where(left, self.origin, wider.weights))

    def branch(self) -> float:
        """A lower bound on the loss of any allowed weights, by branch and bound."""
        until, order = self.work + self.task.effort * _PROOF_WORK, count()
        nodes: list[tuple[float, int, _Node, Floats | None]] = [(-np.inf, 0, _Node(), None)]
        unsettled = np.inf
        while nodes and nodes[0][0] < self.cutoff and self.work < until:
            bound, _, node, near = heapq.heappop(nodes)
            self.work += 0.2
            assets = [asset for asset, _ in node.held]
            if len(assets) == self.most:
                node = node._replace(out=frozenset(range(self.size)) - {*assets})
            # Counting an asset as held changes nothing until it has a least size.
            bounded = node._replace(held=frozenset(each for each in node.held if each[1]))
            if (found := self.solved(bounded, near)) is not None:
                bound, near = self.sign * found.value, found.weights
            elif isinstance(self._known[bounded], InfeasibleError):
                continue
            if bound < self.cutoff:
                children = list(self._children(node, None if found is None else near))
                unsettled = unsettled if children else min(unsettled, bound)
                for child in children:
                    heapq.heappush(nodes, (bound, -next(order), child, near))
        return min([unsettled, *(each[0] for each in nodes[:1])])

    def _children(self, node: _Node, weights: Floats | None) -> Iterator[_Node]:
        """Decide the largest position that is in doubt: it is left out, or it is held."""
        decided = node.out | {asset for asset, _ in node.held}
        doubtful = list(range(self.size)) if weights is None else self._largest(weights)
        if self.inner:
            doubtful += range(self.size) if self.size - len(node.out) > self.most else ()
        elif weights is not None and len(doubtful) <= self.most:
            doubtful = [asset for asset in doubtful if abs(weights[asset]) < self.least]
        for asset in [each for each in doubtful if each not in decided][:1]:
            yield node._replace(out=node.out | {asset})
            may_be_short = bounds_of(self.size, self.task.constraints)[0][asset] < 0
            for side in ((-1, 1) if may_be_short else (1,)) if self.least else (0,):
                yield node._replace(held=node.held | {(asset, side)})

    def result(self, bound: float | None) -> Answer:
        best = self.best
        if best is None:
            raise self.failure or SolverError("The search found no names that keep every limit.")
        binding = [
            replace(each, value=self.least) if each.limit == "min_position" else each
            for each in best.binding
            if each.limit != _NOT_HELD
        ]
        if self.count and not self.count.excess(best.weights) and self.with_one_more < self.cutoff:
            gain = self.sign * best.value - self.with_one_more
            binding.append(Binding(self.count.name, self.count.value, gain))
        bound = bound if self.exact else None
        if bound is not None and bound >= self.cutoff:
            return best._replace(binding=tuple(binding))
        bound = self.sign * bound if bound is not None and np.isfinite(bound) else None
        return best._replace(binding=tuple(binding), bound=bound, proven=False)


def _must_trade(held: Floats, limits: Sequence[Constraint]) -> Indices:
    """The smallest holdings, as many as have to change to keep the limits on positions."""
    ranked = np.argsort(np.abs(held), kind="stable")[np.count_nonzero(held == 0) :]
    counts = [
        each.excess(held) if isinstance(each, MaxAssets) else (abs(held[ranked]) < each.value).sum()
        for each in limits
    ]
    return ranked[: int(max([0, *counts]))]
