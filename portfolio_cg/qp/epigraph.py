"""Minimise a piecewise linear objective over a region, by the interior-point method.

The objective is a linear cost of variables of its own, which inequalities tie to the weights.
Eliminating those variables from a Newton step leaves a sum of squares in the weights, so a step
is that of a quadratic whose Hessian changes each time. A cap on a variance adds to those squares.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.covariance import LowRank
from portfolio_cg.limits import Face, Region
from portfolio_cg.qp.interior import CentralPath, Step
from portfolio_cg.qp.newton import NewtonSystem, newton_system
from portfolio_cg.qp.programme import Work

_FIRST_SHARE = 0.3  # a limit's first product of gap and dual, beside one of the objective's
_DAMPING = 1e-11  # relative to the Hessian's diagonal, which grows without bound along the path
_ROUGH_GAP = 3e-3  # above this, a Hessian in single precision steers as well, in half the time
_RIDGE = 1e-10  # lets a singular ellipsoid factorise. It only bends the steps
_LAST_GAP = 1e-14  # for an objective of about one


class Epigraph(Protocol):
    """The objective's inequalities. They come in pairs, so their arrays have two rows."""

    def start(self, weights: Floats) -> tuple[Floats, Floats]:
        """Positive gaps that suit these weights, and their duals."""

    def curvature(self, ratios: Floats) -> Floats:
        """Rows whose squares add up to the Hessian, for these ratios of dual to gap."""

    def rhs(self, barrier: Floats) -> Floats:
        """The right-hand side of the Newton step: minus the gradient of its quadratic.

        `barrier` has each inequality's target for dual times gap, divided by its gap.
        """

    def moves(self, barrier: Floats, move: Floats) -> Floats:
        """The changes of the gaps that go with this move of the weights."""


class Ellipsoid(NamedTuple):
    """The weights where `w'Hw + 2 linear'w + constant` is at most zero, in a scale of one."""

    hessian: Floats
    linear: Floats
    constant: float

    def at(self, weights: Floats) -> tuple[float, Floats]:
        """The value and the gradient."""
        half = self.hessian @ weights + self.linear
        return float((half + self.linear) @ weights) + self.constant, 2 * half


class Guess(NamedTuple):
    """A face of the region, with the objective's active inequalities and all of its duals.

    `price` is the dual of an ellipsoid that is active, and otherwise zero.
    """

    face: Face
    active: Mask
    duals: Floats
    gap: float
    price: float = 0.0


def guesses_of_faces(
    region: Region, objective: Epigraph, work: Work, within: Ellipsoid | None = None
) -> Iterator[Guess]:
    """One guess for each step along the central path. Some weights must keep all the limits."""
    if within is None:
        return _EpigraphPath(region, objective, work).each_guess()
    return _PathInEllipsoid(region, objective, work, within).each_guess()


class _EpigraphPath(CentralPath):
    """The central path with the objective's inequalities as more columns of `gaps` and `duals`."""

    system: "_CurvedSystem"

    def __init__(self, region: Region, objective: Epigraph, work: Work) -> None:
        self._objective = objective
        super().__init__(region, _CurvedSystem(region), work)
        gaps, duals = objective.start(self.weights)
        self._own = slice(self.gaps.shape[1], self.gaps.shape[1] + gaps.shape[1])
        self.duals = _FIRST_SHARE * np.mean(gaps * duals) / self.gaps
        self._append(gaps, duals)
        self.first_gap = np.inf  # the caller knows that the region is not empty

    def _append(self, gaps: Floats, duals: Floats) -> None:
        self.gaps, self.duals = np.hstack([self.gaps, gaps]), np.hstack([self.duals, duals])
        self._moves = np.zeros_like(self.gaps)

    def each_guess(self) -> Iterator[Guess]:
        while (predictor := self._follow(np.inf)) and self.relative_gap > _LAST_GAP:
            yield self._guess(predictor)

    def _guess(self, predictor: Step) -> Guess:
        active, duals = predictor.gaps[:, self._own] < -0.5, self.duals[:, self._own]
        return Guess(self._face(predictor), active, duals, self.relative_gap)

    def _curvature(self) -> Floats:
        return self._objective.curvature(self.duals[:, self._own] / self.gaps[:, self._own])

    def _linearise(self) -> None:
        rows = self._curvature()
        self.system.curvature = rows.astype(np.float32) if self._gap > _ROUGH_GAP else rows
        super()._linearise()
        self._rhs_of_rows = self._rhs
        self.relative_gap = self._gap

    def _own_rhs(self, barrier: Floats) -> Floats:
        return self._objective.rhs(barrier[:, self._own])

    def _own_moves(self, barrier: Floats, move: Floats) -> Floats:
        return self._objective.moves(barrier[:, self._own], move)

    def _direction(self, target: Floats | None) -> Step:
        aims = np.zeros_like(self.gaps) if target is None else target
        barrier, further = aims * self.duals, np.s_[:, self._own.start :]
        self._rhs = self._rhs_of_rows + self._own_rhs(barrier)
        step = super()._direction(target)
        step.gaps[further] = self._own_moves(barrier, step.move) / self.gaps[further]
        step.duals[further] = aims[further] - 1 - step.gaps[further]
        return step


class _PathInEllipsoid(_EpigraphPath):
    """The central path with an ellipsoid as one more inequality.

    The last column has it twice, since inequalities come in pairs. It is not linear, so its gap
    differs from the true room by a shortfall that each step closes.
    """

    def __init__(self, region: Region, objective: Epigraph, work: Work, within: Ellipsoid) -> None:
        super().__init__(region, objective, work)
        self._within = within
        ridge = np.diag(_RIDGE * (within.hessian.diagonal() + 1))
        self._root = np.linalg.cholesky(within.hessian + ridge).T
        self._append(np.full((2, 1), 0.5), np.full((2, 1), 0.5))

    def _guess(self, predictor: Step) -> Guess:
        price = self.duals[:, -1].sum() if predictor.gaps[0, -1] < -0.5 else 0.0
        return super()._guess(predictor)._replace(price=float(price))

    def _curvature(self) -> Floats:
        value, self._slope = self._within.at(self.weights)
        gap, price = self.gaps[0, -1], self.duals[:, -1].sum()
        self._shortfall, self._ratio = value + gap, price / gap
        own = np.sqrt(2 * price) * self._root, np.sqrt(self._ratio) * self._slope
        return np.vstack([super()._curvature(), *own])

    def _own_rhs(self, barrier: Floats) -> Floats:
        cap_rhs: float = barrier[:, -1].sum() + self._ratio * self._shortfall
        return super()._own_rhs(barrier) - cap_rhs * self._slope

    def _own_moves(self, barrier: Floats, move: Floats) -> Floats:
        change = -self._shortfall - self._slope @ move
        return np.hstack([super()._own_moves(barrier, move), np.full((2, 1), change)])


class _CurvedSystem(NewtonSystem):
    """A Newton system whose Hessian is `curvature' curvature`, and adds nothing to the gradient."""

    curvature: Floats

    def __init__(self, region: Region) -> None:
        self._region = region
        self._rows = np.concatenate([region.linear, np.zeros_like(region.centres)])
        self.kinked = self._rows[region.first_kinked :]

    def products(self, weights: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        return multipliers.dot(self._rows), self._rows.dot(weights)

    def factorise(self, primal_diagonal: Floats, dual_diagonal: Floats) -> None:
        rows = self.curvature
        squares = np.einsum("ti,ti->i", rows, rows).astype(float)
        # Eliminating the weights needs the damping. Otherwise it would only stop them short.
        damping = _DAMPING * squares * (len(rows) < len(squares))
        hessian = LowRank(rows.T, np.ones(len(rows)), damping, squares + damping)
        self._step = newton_system(hessian, 1.0, self._region)
        self._step.kinked[:] = self.kinked
        self._step.factorise(primal_diagonal, dual_diagonal)

    def solve(self, rhs: Floats, miss: Floats) -> tuple[Floats, Floats]:
        return self._step.solve(rhs, miss)
