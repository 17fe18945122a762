"""Call the rival solvers of bench_rivals.py, each in its fastest known form, on one covariance.

A rival is a function from a Case to a call that returns weights. What it does before returning
that call (building its operator or its dense matrix) is not timed, as our model is ready too.
Every rival gets the covariance scaled to unit mean variance, which suits their tolerances.
"""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import sparse


@dataclass
class Case:
    """Long only, with a cap and sector ranges if given. The covariance is `F'F + ridge I`."""

    returns: np.ndarray
    shrinkage: float
    cap: float | None = None
    sectors: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    sector_range: tuple[float, float] = (0, 1)

    def __post_init__(self):
        self.periods, self.n = self.returns.shape
        self.sectors = self.sectors.reshape(-1, self.n)
        self.low, self.high = (np.full(len(self.sectors), x, float) for x in self.sector_range)
        self.upper = np.full(self.n, self.cap or np.inf)

    def deviations(self):
        return (self.returns - self.returns.mean(axis=0)) / np.sqrt(self.returns.var(axis=0).mean())

    def factor(self):
        return self.deviations() * np.sqrt((1 - self.shrinkage) / self.periods)

    def dense(self):
        factor = self.factor()
        return factor.T @ factor + self.shrinkage * np.eye(self.n)


def nncg(case, inner, dense):
    import nncg
    from cvx.linalg import GramOperator

    operator = case.dense() if dense else GramOperator(case.factor(), ridge=case.shrinkage)
    solve = nncg.solve_nnqp_mprgp if inner == "mprgp" else partial(nncg.solve_nnqp, inner=inner)

    def call():
        x = solve(operator, np.ones(case.n)).x
        return x / x.sum()

    return call


def fast_minimum_variance(case):
    from fast_minimum_variance import Problem

    target = (1.0, np.zeros((case.n, 0)), np.zeros(0))
    problem = Problem(case.deviations(), alpha=case.shrinkage, target_lr=target)
    return lambda: problem.solve_cg()[0]


def piqp(case, dense):
    import piqp

    n, extra = case.n, 0 if dense else case.periods
    equal = np.ones((1, n))
    if dense:
        form, kind, hessian = np.asfortranarray, piqp.DenseSolver, case.dense()
    else:  # the factor returns are variables of their own, so the Hessian is diagonal
        form, kind = sparse.csc_matrix, piqp.SparseSolver
        hessian = sparse.diags(np.r_[np.full(n, case.shrinkage), np.ones(extra)])
        equal = np.block([[equal, np.zeros((1, extra))], [case.factor(), -np.eye(extra)]])
    endless = np.full(extra, np.inf)
    problem = (
        form(hessian),
        np.zeros(n + extra),
        form(equal),
        np.r_[1.0, np.zeros(extra)],
        form(np.pad(case.sectors, ((0, 0), (0, extra)))),
        case.low,
        case.high,
        np.r_[np.zeros(n), -endless],
        np.r_[case.upper, endless],
    )

    def call():
        solver = kind()
        solver.setup(*problem)
        solver.solve()
        return solver.result.x[:n].copy()

    return call


def daqp(case):
    import daqp

    hessian, rows = case.dense(), np.vstack([np.ones(case.n), case.sectors])
    upper = np.r_[np.minimum(case.upper, 1e30), 1, case.high]
    lower = np.r_[np.zeros(case.n), 1, case.low]
    sense = np.zeros(len(upper), dtype=np.intc)
    sense[case.n] = 5  # the budget is an equality
    return lambda: daqp.solve(
        hessian, np.zeros(case.n), rows, upper, lower, sense.copy(), iter_limit=100_000
    )[0]


def pyportfolioopt(case):
    from pypfopt import EfficientFrontier

    covariance = case.dense()

    def call():
        problem = EfficientFrontier(None, covariance, weight_bounds=(0, case.cap or 1))
        if len(case.sectors):
            problem.add_constraint(lambda w: case.sectors @ w >= case.low)
            problem.add_constraint(lambda w: case.sectors @ w <= case.high)
        problem.min_volatility()
        return problem.weights

    return call


def ready_prior(mean, covariance):
    """A skfolio prior that estimates nothing."""
    from skfolio.prior import BasePrior, ReturnDistribution

    class Ready(BasePrior):
        def __init__(self):
            pass

        def fit(self, returns, y=None, **_):
            self.return_distribution_ = ReturnDistribution(mean, covariance, np.asarray(returns))
            return self

    return Ready()


def skfolio(case):
    from skfolio.optimization import MeanRisk

    options = {"prior_estimator": ready_prior(np.zeros(case.n), case.dense())}
    if len(case.sectors):
        options["left_inequality"] = np.vstack([case.sectors, -case.sectors])
        options["right_inequality"] = np.r_[case.high, -case.low]
    return lambda: MeanRisk(max_weights=case.cap, **options).fit(case.returns).weights_


@dataclass(frozen=True)
class Rival:
    prepare: object
    takes_limits: bool = True
    dense: bool = True


RIVALS = {
    **{
        f"nncg {inner}{' dense' * dense}": Rival(
            partial(nncg, inner=inner, dense=dense), False, dense
        )
        for inner in ("cg", "jacobi", "exact", "mprgp")
        for dense in (False, True)
    },
    "fast-minimum-variance": Rival(fast_minimum_variance, takes_limits=False, dense=False),
    "PIQP dense": Rival(partial(piqp, dense=True)),
    "PIQP factor form": Rival(partial(piqp, dense=False), dense=False),
    "DAQP": Rival(daqp),
    "PyPortfolioOpt": Rival(pyportfolioopt),
    "skfolio": Rival(skfolio),
}
