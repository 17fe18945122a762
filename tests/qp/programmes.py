"""Seeded quadratic programmes, in the forms that the objectives hand to `qp`."""

import numpy as np

from portfolio_cg.covariance import Dense, LowRank
from portfolio_cg.limits import AT_LEAST, AT_MOST, Bound, Budget, Distance, Total
from portfolio_cg.qp import Quadratic

HESSIANS = ("factors", "dense", "either sign", "proximal", "singular")


def random_quadratic(rng, n, kind, linear):
    rank = int(rng.integers(1, n if kind in ("proximal", "singular") else min(n, 12)))
    loadings = rng.normal(0, 0.3, (n, rank)) + (np.arange(rank) == 0)
    strengths, specific = rng.uniform(0.2, 1, rank), rng.lognormal(0, 0.7, n)
    if kind == "either sign":
        strengths[-1] = -0.9 / (loadings[:, -1] ** 2 / specific).sum()
    elif kind == "proximal":
        specific = np.full(n, 10.0 ** rng.integers(-8, -3))
    elif kind == "singular":
        specific = np.zeros(n)
    scale = 10.0 ** rng.integers(-6, 2)
    strengths, specific = scale * strengths, scale * specific
    hessian = LowRank(loadings, strengths, specific, loadings**2 @ strengths + specific)
    term = None
    if linear == "tracking" or (linear == "return" and kind == "singular"):
        term = -hessian.dot(rng.dirichlet(np.ones(n)))
    elif linear == "return":
        term = -scale * 10.0 ** rng.uniform(-2, 2) * rng.normal(1, 1, n)
    if kind == "dense":
        hessian = Dense(hessian.dense())
    return Quadratic(hessian, term, kind == "singular")


def between(name, coefficients, low, high):
    return [
        Total(f"{name}.min", AT_LEAST, low, coefficients),
        Total(f"{name}.max", AT_MOST, high, coefficients.copy()),
    ]


def fund_constraints(rng, n):
    """Limits around an index, which keeps most of them. Many are equalities, and dependent."""

    def some(share):
        return rng.random() < share

    every = np.arange(n)
    index = rng.dirichlet(np.ones(n)) if some(0.7) else np.full(n, 1 / n)
    if some(0.2):
        index = index * (rng.random(n) < 0.6) + (every == 0) / n
        index /= index.sum()
    budget = rng.choice([1, 1, 1, 0.9, 2.5, 0])
    index = budget * index if budget else index - index[::-1]
    constraints = [Budget("budget", 0, budget)]
    floor = rng.choice([0, 0, -2 / n, np.nan])
    if not np.isnan(floor):
        constraints.append(Bound("floor", AT_LEAST, floor + min(index.min(), 0), every))
    if some(0.6):
        constraints.append(Bound("cap", AT_MOST, index.max() * rng.choice([0.9, 1, 1, 2]), every))
    for i in rng.choice(n, rng.choice([0, 0, 1, n // 3]), replace=False):
        sides = (AT_LEAST, AT_MOST)
        constraints += [Bound(f"fixed{i}{side}", side, index[i], every[[i]]) for side in sides]

    rows = []
    for _ in range(rng.integers(4)):
        count = rng.integers(2, max(3, min(n // 2, 25)))
        rows += list(1.0 * (rng.integers(count, size=n) == np.arange(count)[:, None]))
    rows += list(1.0 * (rng.random((rng.choice([0, 0, 5, 40]), n)) < 0.2))
    rows += list(rng.normal(1, 1, (rng.choice([0, 1, 3]), n)) * 10.0 ** rng.integers(-3, 3))
    equal = rng.choice([0, 0.5, 1, 1])
    for j, row in enumerate(rows):
        width = 0 if some(equal) else rng.choice([0.002, 0.05]) * np.abs(row).max()
        constraints += between(f"row{j}", row, row @ index - width, row @ index + width)

    if some(0.4):
        gross = np.abs(index).sum() * rng.choice([1, 1.2, 1.6])
        constraints.append(Distance("leverage", AT_MOST, gross, np.zeros(n), 1.0))
    if some(0.5):
        held = index if some(0.7) else rng.permutation(index)
        constraints.append(
            Distance("turnover", AT_MOST, rng.choice([0, 0.02, 0.2, 0.6]), held, 0.5)
        )
    return constraints


def random_programme(seed, sizes=(4, 10, 25, 60, 120)):
    rng = np.random.default_rng(seed)
    n = int(rng.choice(sizes))
    kind, linear = rng.choice(HESSIANS), rng.choice(["none", "tracking", "return"])
    quadratic, constraints = random_quadratic(rng, n, kind, linear), fund_constraints(rng, n)
    if kind == "proximal" and linear == "return":  # or else the weights would run to millions
        constraints.append(Bound("deepest", AT_LEAST, -3.0, np.arange(n)))
    return quadratic, n, constraints
