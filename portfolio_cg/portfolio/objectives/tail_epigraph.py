"""State CVaR and CDaR as inequalities, and eliminate them from an interior-point Newton step.

    minimise  threshold + sum(excess) / tail
    where     excess_t >= 0  and  excess_t >= peak_t - level_t - threshold

For CVaR a level is a period's return, and every peak is zero. For CDaR it is the sum of the returns
so far, and a second pair of inequalities says `peak_t >= level_t` and `peak_t >= peak_(t-1)`.
"""

from typing import NamedTuple, Protocol

import numpy as np

from portfolio_cg.arrays import Floats, Indices, Mask
from portfolio_cg.lapack import lapack, subtract_outer

_FIRST_WIDTH = 0.2  # of the band around the threshold, as a share of the losses' spread
_FIRST_RISE = 0.05  # of each peak over the one before, as a share of a typical return


class Losses(Protocol):
    """The losses whose tail is averaged.

    Each period's loss is the largest of some linear pieces, and is never below `least`.
    """

    title: str
    least: float
    levels: Floats
    """One row a period, and one column an asset."""
    epigraph: type["TailEpigraph"]

    def at(self, weights: Floats) -> tuple[Floats, Indices]:
        """Every period's loss, and the piece that gives it."""

    def rows(self, periods: Indices, pieces: Indices) -> Floats:
        """The coefficients of these pieces, one a row."""


class Edge(NamedTuple):
    """Pieces of losses, which their `shares` mix into a gradient of the objective.

    Those that are `counted` are in the tail. The others are ties: falls of zero from one peak to
    another. The `loose` ones are the ties and the losses that equal the threshold.
    """

    periods: Indices
    pieces: Indices
    shares: Floats
    counted: Mask
    loose: Mask


class TailEpigraph:
    """The `qp` `Epigraph` of CVaR, for the levels `levels @ w + offset`."""

    def __init__(self, levels: Floats, offset: Floats, tail: float) -> None:
        self._levels, self._offset, self._tail = levels, offset, tail
        self._periods = len(levels)
        self._rows = np.empty_like(levels)

    def start(self, weights: Floats) -> tuple[Floats, Floats]:
        return self._centred(-(self._levels @ weights + self._offset))

    def _centred(self, losses: Floats) -> tuple[Floats, Floats]:
        """Gaps whose duals add up to `1 / tail` in each period, with equal products."""
        over = losses - np.sort(losses)[-int(self._tail)]
        width = _FIRST_WIDTH * (np.abs(over).mean() or 1)
        excess = (over + np.hypot(over, 2 * width)) / 2 + width
        gaps = np.array([excess, excess - over])
        return gaps, width / self._tail / gaps

    def curvature(self, ratios: Floats) -> Floats:
        self._ratios = ratios
        first, second = ratios[:, : self._periods]
        self._both = first + second
        self._series = first * second / self._both
        roots, of_threshold, alone = self._squares()
        self._threshold_curvature = of_threshold @ of_threshold + alone
        self._with_threshold = self._changes(0 * ratios, np.zeros(self._periods), 1.0, 0.0)
        # The threshold takes its best value, which takes a multiple of its column out of the rows.
        share = (1 - np.sqrt(alone / self._threshold_curvature)) / (of_threshold @ of_threshold)
        taken = share * (of_threshold @ roots)
        return subtract_outer(roots, of_threshold, taken)

    def _squares(self) -> tuple[Floats, Floats, float]:
        """The step's Hessian as `|rows @ move + column * threshold|^2 + alone * threshold^2`."""
        roots = np.sqrt(self._series)
        return np.multiply(self._levels, roots[:, None], out=self._rows), roots, 0.0

    def rhs(self, barrier: Floats) -> Floats:
        duals = barrier - self._ratios * self._settled(barrier, np.zeros(self._periods))
        return self._on_levels(duals) @ self._levels

    def _on_levels(self, duals: Floats) -> Floats:
        return np.asarray(duals[1])

    def moves(self, barrier: Floats, move: Floats) -> Floats:
        return self._settled(barrier, self._levels @ move)

    def _settled(self, barrier: Floats, levels: Floats) -> Floats:
        """The changes of the gaps, with the threshold at which the losses' duals add up to one."""
        changes = self._changes(barrier, levels, 0.0, 1 / self._tail)
        total = (barrier[1] - self._ratios[1] * changes[1])[: self._periods].sum()
        return np.asarray(changes + (total - 1) / self._threshold_curvature * self._with_threshold)

    def _changes(self, barrier: Floats, levels: Floats, threshold: float, cost: float) -> Floats:
        """The changes of the gaps, for given changes of the levels and the threshold."""
        first, second = self._ratios[:, : self._periods]
        combined, room = barrier[0] + barrier[1] - cost, levels + threshold
        return np.array(
            [(combined - second * room) / self._both, (combined + first * room) / self._both]
        )

    def edge(self, active: Mask, duals: Floats) -> Edge:
        """The losses that count if these inequalities are the active ones."""
        periods = np.flatnonzero(active[1, : self._periods])
        loose = active[0, periods]
        shares = np.where(loose, duals[1, periods], 1 / self._tail)
        return Edge(periods, np.zeros_like(periods), shares, np.ones_like(loose), loose)

    def invalidity(self, edge: Edge) -> float:
        """How far the shares are from a mix that the objective is nowhere below."""
        shares = edge.shares[edge.counted]
        beyond = np.maximum(-shares, shares - 1 / self._tail).max(initial=0)
        return float(max(beyond, abs(shares.sum() - 1)))


class DrawdownEpigraph(TailEpigraph):
    """The `Epigraph` of CDaR. A peak meets only its neighbours, so a recursion removes them."""

    def __init__(self, levels: Floats, offset: Floats, tail: float) -> None:
        super().__init__(levels, offset, tail)
        self._returns = np.diff(levels, axis=0, prepend=0)

    def start(self, weights: Floats) -> tuple[Floats, Floats]:
        levels = self._levels @ weights + self._offset
        rise = _FIRST_RISE * (np.abs(np.diff(levels, prepend=0)).mean() or 1)
        peaks = np.maximum.accumulate(np.maximum(levels, 0)) + rise * np.arange(2, len(levels) + 2)
        gaps, duals = self._centred(peaks - levels)
        more = np.array([peaks - levels, np.diff(peaks, prepend=0)])
        return np.hstack([gaps, more]), np.hstack([duals, np.mean(gaps * duals) / more])

    def _squares(self) -> tuple[Floats, Floats, float]:
        """The step's Hessian with the peaks eliminated.

        A Kalman filter: the peak is a random walk, which each level observes with noise.

        The sum of squares is that of the innovations, so nothing is lost by subtraction.
        """
        from scipy.linalg.blas import daxpy

        to_level, links = self._ratios[:, self._periods :]
        observed = self._series + to_level
        prior, variance = np.empty(self._periods), 0.0
        for period, (link, seen) in enumerate(zip(links.tolist(), observed.tolist(), strict=True)):
            prior[period] = precision = 1 / (variance + 1 / link)
            variance = 1 / (precision + seen)
        self._pivots = prior + observed + np.append(links[1:], 0)
        self._couplings = -links[1:] / self._pivots[:-1]

        kept = prior / (prior + observed)
        rows, column = self._rows, np.diff(self._series / observed, prepend=0).tolist()
        rows[:] = self._returns
        size, views = rows.shape[1], list(rows)
        for period, share in enumerate(kept[:-1].tolist()):
            daxpy(views[period], views[period + 1], size, share)
            column[period + 1] += share * column[period]
        roots = np.sqrt(kept * observed)
        rows *= roots[:, None]
        return rows, roots * column, float((self._series * to_level / observed).sum())

    def _on_levels(self, duals: Floats) -> Floats:
        return np.asarray(duals[1, : self._periods] - duals[0, self._periods :])

    def _changes(self, barrier: Floats, levels: Floats, threshold: float, cost: float) -> Floats:
        own, (on_level, on_link) = barrier[:, : self._periods], barrier[:, self._periods :]
        to_level = self._ratios[0, self._periods :]
        still = super()._changes(own, levels, threshold, cost)
        rhs = self._ratios[1, : self._periods] * still[1] - own[1] + to_level * levels
        rhs += on_level + on_link - np.append(on_link[1:], 0)
        peaks = lapack("dpttrs", self._pivots, self._couplings, rhs)[0]
        more = np.array([peaks - levels, np.diff(peaks, prepend=0)])
        return np.hstack([super()._changes(own, levels - peaks, threshold, cost), more])

    def edge(self, active: Mask, duals: Floats) -> Edge:
        """The drawdowns that count if these inequalities are the active ones.

        Piece k falls from the level of period k - 1, and piece 0 from the start.
        """
        losses = super().edge(active, duals)
        at_peak, linked = active[:, self._periods :]
        latest = np.maximum.accumulate(np.r_[True, at_peak] * np.arange(self._periods + 1))
        ties = np.flatnonzero(at_peak & linked)
        return Edge(
            np.r_[losses.periods, ties],
            np.r_[latest[losses.periods + 1], latest[ties]],
            np.r_[losses.shares, duals[1, self._periods + ties]],
            np.r_[losses.counted, np.zeros(len(ties), bool)],
            np.r_[losses.loose, np.ones(len(ties), bool)],
        )

    def invalidity(self, edge: Edge) -> float:
        """How far the shares are from a valid mix, ties included.

        A tie passes on to the earlier peak some of the shares that fall from the later one.
        """
        falling = np.bincount(edge.pieces, edge.shares, self._periods + 1)
        passed = edge.shares[~edge.counted]
        beyond = np.maximum(-passed, passed - falling[edge.periods[~edge.counted] + 1])
        return max(float(beyond.max(initial=0)), super().invalidity(edge))
