"""Each convex objective in its textbook form, solved whole by Clarabel."""

import os
from itertools import product

import clarabel
import numpy as np
import pytest
from scipy import sparse

from tests.oracle import distance_limits, linear_limits

VERDICTS = {"PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}


def root_of(model):
    """M, where `|M w|` is the annual volatility."""
    values, vectors = np.linalg.eigh(model.covariance().to_numpy() * model.periods_per_year)
    return (vectors * np.sqrt(np.maximum(values, 0))).T


def caps_on_risk(model, limits):
    """Triples (M, m, r) that mean `|M w - m| <= r`."""
    if limits.max_tracking_error is not None:
        return [(*limits.tracking, limits.max_tracking_error)]
    if limits.max_volatility is not None:
        return [(root_of(model), np.zeros(len(model.assets)), limits.max_volatility)]
    return []


class Programme:
    """Minimise `x'Px / 2 + q'x` over named blocks of variables, within the limits on block w."""

    def __init__(self, model, limits, **blocks):
        n, distances = len(model.assets), distance_limits(model, limits)
        self.sizes = {"w": n, **blocks} | {f"d{k}": n for k in range(len(distances))}
        self.rows, self.caps, self.balls = [], [], caps_on_risk(model, limits)
        self.at_most(limits.budget, w=np.ones((1, n)))  # the first row is an equality
        for row, cap in linear_limits(model, limits):
            size = np.abs(row).max() or 1
            self.at_most(cap / size, w=row[None] / size)
        for k, (centre, cap) in enumerate(distances):
            for sign in (1, -1):
                self.at_most(sign * centre, w=sign * np.eye(n), **{f"d{k}": -np.eye(n)})
            self.at_most(cap, **{f"d{k}": np.ones((1, n))})

    def wide(self, **parts):
        height = len(next(iter(parts.values())))
        return np.hstack([parts.get(k, np.zeros((height, n))) for k, n in self.sizes.items()])

    def at_most(self, cap, **parts):
        self.rows.append(self.wide(**parts))
        self.caps.append(np.broadcast_to(cap, len(self.rows[-1])))

    def solve(self, linear=None, squares=None, ratio=None):
        """The least of `linear + |squares|^2`, or "infeasible" or "unbounded".

        With a matrix as `ratio`, every limit scales with the block k, and `|ratio w| <= 1`.
        """
        width = sum(self.sizes.values())
        cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(sum(map(len, self.rows)) - 1)]
        for matrix, offset, radius in self.balls:
            self.at_most(1, w=np.zeros((1, self.sizes["w"])))
            self.at_most(offset / radius, w=matrix / radius)
            cones.append(clarabel.SecondOrderConeT(1 + len(matrix)))
        if ratio is not None:
            pairs = zip(self.rows, self.caps, strict=True)
            self.rows = [rows - self.wide(k=caps[:, None]) for rows, caps in pairs]
            self.caps = [0 * caps for caps in self.caps]
            self.at_most(1, w=np.zeros((1, self.sizes["w"])))
            self.at_most(0, w=ratio)
            cones.append(clarabel.SecondOrderConeT(1 + len(ratio)))
        root = self.wide(**squares) if squares else np.zeros((1, width))
        problem = (
            sparse.csc_matrix(np.triu(2 * root.T @ root)),
            self.wide(**linear)[0] if linear else np.zeros(width),
            sparse.csc_matrix(np.vstack(self.rows)),
            np.concatenate(self.caps),
            cones,
        )
        nearly = []
        # Where the minimisers form a ray, Clarabel may stall unless it is regularised otherwise.
        for tolerance, regularisation in product((1e-12, 1e-10, 1e-8), (1e-8, 1e-6, 1e-11)):
            settings = clarabel.DefaultSettings()
            settings.verbose = False
            settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
            settings.static_regularization_constant = regularisation
            answer = clarabel.DefaultSolver(*problem, settings).solve()
            if str(answer.status) == "Solved":
                self.x = np.array(answer.x)
                return answer.obj_val
            if str(answer.status) in VERDICTS:
                return VERDICTS[str(answer.status)]
            if str(answer.status) == "AlmostSolved":
                self.x = np.array(answer.x)
                nearly.append(answer.obj_val)
        if not nearly and "PORTFOLIO_CG_MIXES" in os.environ:  # a long run meets a few such
            pytest.skip(f"Clarabel gave no answer: {answer.status}")
        assert nearly, f"Clarabel gave no answer: {answer.status}"
        return nearly[0]


def scaled(value, unit):
    return value if isinstance(value, str) else value * unit


def cvar(model, limits, returns, confidence):
    t, unit = len(returns), returns.std()
    lp = Programme(model, limits, z=1, u=t)
    lp.at_most(0, w=-returns / unit, z=-np.ones((t, 1)), u=-np.eye(t))
    lp.at_most(0, u=-np.eye(t))
    costs = {"z": np.ones((1, 1)), "u": np.full((1, t), 1 / (t * (1 - confidence)))}
    return scaled(lp.solve(costs), unit)


def cdar(model, limits, returns, confidence):
    t, unit = len(returns), returns.std()
    lp = Programme(model, limits, z=1, u=t, drawdown=t)
    lp.at_most(0, w=-returns / unit, drawdown=np.eye(t, k=-1) - np.eye(t))
    lp.at_most(0, drawdown=-np.eye(t))
    lp.at_most(0, drawdown=np.eye(t), z=-np.ones((t, 1)), u=-np.eye(t))
    lp.at_most(0, u=-np.eye(t))
    costs = {"z": np.ones((1, 1)), "u": np.full((1, t), 1 / (t * (1 - confidence)))}
    return scaled(lp.solve(costs), unit)


def semivariance(model, limits, returns, _confidence):
    t, unit = len(returns), returns.std()
    qp = Programme(model, limits, u=t)
    qp.at_most(0, w=(returns.mean(axis=0) - returns) / unit, u=-np.eye(t))
    return scaled(qp.solve(squares={"u": np.eye(t)}), unit**2 / (t - 1))


def tracking_variance(model, limits, returns, benchmark):
    """The sample variance of the return over the `benchmark` series."""
    t, unit = len(returns), returns.std()
    qp = Programme(model, limits, u=t)
    for sign in (1, -1):
        cap, centred = sign * (benchmark - benchmark.mean()), returns - returns.mean(axis=0)
        qp.at_most(cap / unit, w=sign * centred / unit, u=-np.eye(t))
    return scaled(qp.solve(squares={"u": np.eye(t)}), unit**2 / (t - 1))


def least_squares(model, limits, matrix, offset):
    """The least `|matrix w - offset|^2`."""
    unit = np.abs(matrix).max()
    qp = Programme(model, limits, one=1)
    for sign in (1, -1):
        qp.at_most(sign, one=np.full((1, 1), sign))
    return scaled(qp.solve(squares={"w": matrix / unit, "one": -offset[:, None] / unit}), unit**2)


def highest_return(model, limits):
    """Per period."""
    unit = model.mean.abs().max()
    costs = {"w": -model.mean.to_numpy()[None] / unit}
    programme = Programme(model, limits)
    if len(programme.rows) == 1 and not programme.balls and np.ptp(model.mean):
        return "unbounded"  # with only the budget, Clarabel may call its starting point a solution
    return scaled(programme.solve(costs), -unit)


def best_ratio(model, limits, gains, hurdle):
    """The highest `(gains @ w - hurdle) / volatility`, by Charnes and Cooper's change of scale."""
    cone, root = Programme(model, limits, k=1), root_of(model)
    cone.at_most(0, k=-np.ones((1, 1)))
    unit = np.abs(root).max()
    costs = {"w": -gains[None] / unit, "k": np.full((1, 1), hurdle / unit)}
    ratio = scaled(cone.solve(costs, ratio=root / unit), -1)
    if isinstance(ratio, str):
        return ratio
    return "no gain" if ratio < 1e-7 else "unbounded" if cone.x[len(gains)] < 1e-7 else ratio
