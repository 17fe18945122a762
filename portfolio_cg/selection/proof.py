"""Bound the best value over all choices of names, by branch and bound.

It takes the nodes of lowest bound first, many at a time.
"""

import heapq
from itertools import count

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.selection.diagonal import split
from portfolio_cg.selection.incumbent import Incumbent
from portfolio_cg.selection.relaxation import OPEN, OUT, Relaxation, Relaxed, States
from portfolio_cg.selection.search import walk
from portfolio_cg.selection.trials import MOST_NAMES

_ROOT_ROUNDS = 3
_ROOT_ITERATIONS = 80
_ITERATIONS = 6  # a child goes on from its parent, and branching early beats converging
_BATCH_ENTRIES = 8000  # nodes times assets
_SHRUNK = 0.9  # the root is bounded again while it rules out a tenth of the assets
_PROMISING = 0.7  # go on only if a sixth of the work leaves less than this share of the gap

_Node = tuple[float, int, States, Floats]
"""A bound, a number that breaks ties, the decisions so far, and the relaxation's memory."""


def lower_bound(incumbent: Incumbent, relaxed: Floats, floor: float, work: float) -> float:
    """A value that no portfolio better than the incumbent goes below: infinite if there is none.

    `relaxed` and `floor` are the weights and the value with no limit on names. A better portfolio
    that is met on the way becomes the incumbent.
    """
    tree = _Tree(incumbent, incumbent.trials.work + work)
    tree.bound_root(relaxed, floor)
    root = tree.bound()
    tree.expand(min(tree.until, tree.trials.work + work / 6))
    if incumbent.cutoff - tree.bound() < _PROMISING * (incumbent.cutoff - root):
        tree.expand(tree.until)
    return tree.bound()


class _Tree:
    def __init__(self, incumbent: Incumbent, until: float) -> None:
        self.incumbent, self.trials, self.until = incumbent, incumbent.trials, until
        self.positions = at = self.trials.positions
        self.assets: Indices = at.possible.any(axis=0).nonzero()[0]
        self.relaxation: Relaxation | None = None
        self.nodes: list[_Node] = []
        self.numbers = count()
        self.unsettled = np.inf  # the lowest bound of whatever could not be explored

    def bound(self) -> float:
        lowest = min(self.unsettled, self.nodes[0][0] if self.nodes else np.inf)
        return lowest if lowest < self.incumbent.cutoff else np.inf

    def bound_root(self, relaxed: Floats, bound: float) -> None:
        """Bound the root. Each asset that it rules out leaves the others a larger diagonal."""
        at, weights = self.positions, relaxed[self.assets]
        state = np.where(at.forced, at.possible.argmax(axis=0), OPEN)[self.assets].astype(np.int8)
        for rounds_left in reversed(range(_ROOT_ROUNDS)):
            if self._is_leaf(state):
                return self._settle(state, weights, bound)
            share = (self.until - self.trials.work) / 3
            parts = split(self.trials, self.assets, weights, share)
            if parts is None:
                self.unsettled = bound
                return None
            self.relaxation = Relaxation(self.trials, self.assets, *parts)
            memory = self.relaxation.memory_at(weights)
            root = self.relaxation.relax(state[None], memory[None], _ROOT_ITERATIONS)
            bound = max(bound, float(root.bounds[0]))
            self._round(state, root.weights[0])
            if bound >= self.incumbent.cutoff:
                return None
            state = self._fixed(state[None], root)[0]
            kept = state != OUT
            if not rounds_left or kept.mean() > _SHRUNK:
                return self._add(bound, state, root.memory[0], root.weights[0])
            self.assets, state, weights = self.assets[kept], state[kept], root.weights[0, kept]
        return None

    def expand(self, until: float) -> None:
        while self.relaxation and self.trials.work < until:
            batch: list[_Node] = []
            while self.nodes and len(batch) * len(self.assets) < _BATCH_ENTRIES:
                if (node := heapq.heappop(self.nodes))[0] < self.incumbent.cutoff:
                    batch.append(node)
            if not batch:
                return
            inherited, _, states, memories = map(np.array, zip(*batch, strict=True))
            relaxed = self.relaxation.relax(states, memories, _ITERATIONS)
            bounds = np.fmax(inherited, relaxed.bounds)
            alive = (bounds < self.incumbent.cutoff).nonzero()[0]
            if len(alive):
                fractions = np.vecdot(relaxed.degrees, 1 - relaxed.degrees)
                nearest = alive[fractions[alive].argmin()]
                self._round(states[nearest], relaxed.weights[nearest])
            states = self._fixed(states, relaxed)
            for node in alive:
                self._branch(states[node], float(bounds[node]), relaxed, node)

    def _fixed(self, states: States, relaxed: Relaxed) -> States:
        """Decide each open asset for which all the other ways lead past the cutoff."""
        room = (self.incumbent.cutoff - relaxed.bounds)[:, None]
        closed = relaxed.if_held >= room
        ways = len(closed) - closed.sum(axis=0)
        needed = (ways == 1) & (relaxed.if_out >= room)
        decisions = np.where(ways == 0, OUT, np.where(needed, closed.argmin(axis=0), OPEN))
        return np.where(states == OPEN, decisions, states).astype(np.int8)

    def _branch(self, state: States, bound: float, relaxed: Relaxed, node: int) -> None:
        """On the largest of the weights that are held only in part."""
        weights, degrees = relaxed.weights[node], relaxed.degrees[node]
        if self._is_leaf(state):
            return self._settle(state, weights, bound)
        scores = np.abs(weights) * np.where(degrees < 1, 1, 1e-3)
        asset = np.where(state == OPEN, scores, -1).argmax()
        memory = relaxed.memory[node].astype(np.float32)
        rises = relaxed.if_out[node, asset], *relaxed.if_held[:, node, asset]
        for decision, rise in enumerate(rises, start=OUT):
            child = state.copy()
            child[asset] = decision
            if rise != np.inf:
                self._add(max(bound, float(relaxed.bounds[node] + rise)), child, memory, weights)
        self.trials.work += 40
        return None

    def _add(self, bound: float, state: States, memory: Floats, weights: Floats) -> None:
        if bound >= self.incumbent.cutoff:
            return
        if self._is_leaf(state):
            self._settle(state, weights, bound)
        else:
            heapq.heappush(self.nodes, (bound, next(self.numbers), state, memory))

    def _is_leaf(self, state: States) -> bool:
        return bool(np.count_nonzero(state >= 0) >= self.positions.most or OPEN not in state)

    def _settle(self, state: States, weights: Floats, bound: float) -> None:
        held = state >= 0
        choice = np.sort(state[held].astype(np.intp) * self.positions.size + self.assets[held])
        guess = self._spread(weights)
        if len(choice) <= MOST_NAMES:
            trial = self.trials.of(choice, guess)
            if trial.converged and trial.value >= self.incumbent.cutoff:
                return
        if not self.incumbent.offer(choice, guess):
            self.unsettled = min(self.unsettled, bound)

    def _round(self, state: States, weights: Floats) -> None:
        """Try the names that a node leans to, and search on from them if they are the best yet."""
        at, guess = self.positions, self._spread(weights)
        large = np.count_nonzero(np.abs(weights) > at.least / 2)
        assets = at.largest(guess, min(int(large), at.most))
        if len(assets) <= MOST_NAMES:
            trial = self.trials.of(at.holding(assets, guess[assets]), guess)
            if trial.value < self.incumbent.cutoff:
                self.incumbent.offer_best([trial, walk(self.trials, trial, self.until, patience=3)])

    def _spread(self, weights: Floats) -> Floats:
        whole = np.zeros(self.positions.size)
        whole[self.assets] = weights
        return whole
