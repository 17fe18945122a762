"""Independent answers: a direct solve, and Clarabel on the textbook form of the limits."""

import clarabel
import numpy as np
from scipy import sparse

from portfolio_cg.limits import Bound, Distance, Total, budget_of, one_by_one


def direct_weights(cov):
    x = np.linalg.solve(cov, np.ones(len(cov)))
    return x / x.sum()


def linear_limits(model, limits):
    """Every limit but leverage and turnover, as pairs (a, b) that mean a.w <= b."""
    assets = list(model.assets)
    unit = np.eye(len(assets))
    floors = [x for x in (0 if limits.long_only else None, limits.min_weight) if x is not None]
    general = {"min": max(floors, default=None), "max": limits.max_weight}
    ranges = [(unit[i], general | limits.assets.get(a, {})) for i, a in enumerate(assets)]
    ranges += [(np.isin(assets, g["assets"]) * 1.0, g) for g in limits.groups.values()]
    index = getattr(limits, "index", None)
    bands = [] if limits.max_active is None else [(row, limits.max_active) for row in unit]
    for column, sides in limits.per.items():
        values = np.array([limits.attributes[column][asset] for asset in assets])
        bands += [(1.0 * (values == value), sides["active"]) for value in set(values)]
    ranges += [(row, {"min": row @ index - x, "max": row @ index + x}) for row, x in bands]
    if limits.target_return is not None:
        annual = model.mean.to_numpy() * model.periods_per_year
        ranges.append((annual, {"min": limits.target_return}))
    return [
        (sign * row, sign * sides[side])
        for row, sides in ranges
        for side, sign in (("min", -1), ("max", 1))
        if sides.get(side) is not None
    ]


def distance_limits(model, limits):
    """Pairs (c, b) that mean sum |w - c| <= b."""
    pairs = []
    if limits.max_leverage is not None:
        pairs.append((np.zeros(len(model.assets)), limits.max_leverage))
    if limits.max_turnover is not None:
        held = np.array([limits.holdings.get(asset, 0) for asset in model.assets])
        pairs.append((held, 2 * limits.max_turnover))
    return pairs


def breach(model, limits, weights):
    misses = [row @ weights - cap for row, cap in linear_limits(model, limits)]
    misses += [np.abs(weights - c).sum() - cap for c, cap in distance_limits(model, limits)]
    return max([0, *misses])


def clarabel_weights(model, limits):
    """The optimal weights, or None if the limits cannot all hold."""
    cov = model.covariance().to_numpy()
    n, distances = len(cov), distance_limits(model, limits)
    width = n * (1 + len(distances))
    pad = np.zeros(width - n)
    rows = [(np.r_[np.ones(n), pad], 1.0)]
    for row, cap in linear_limits(model, limits):
        size = np.abs(row).max() or 1
        rows.append((np.r_[row, pad] / size, cap / size))
    unit = np.eye(width)
    for k, (centre, cap) in enumerate(distances, start=1):
        rows += [(s * unit[i] - unit[k * n + i], s * centre[i]) for i in range(n) for s in (1, -1)]
        rows.append((unit[k * n : (k + 1) * n].sum(axis=0), cap))
    hessian = np.zeros((width, width))
    hessian[:n, :n] = cov / cov.diagonal().mean() * 10
    matrix, caps = (np.array(each) for each in zip(*rows, strict=True))
    answer = _clarabel(np.triu(hessian), np.zeros(width), matrix, caps)
    return None if answer is None else answer[:n]


def clarabel_minimum(hessian, linear, constraints):
    """The least `w'Hw / 2 + linear'w` under constraint objects, or None if they conflict."""
    n = len(linear)
    distances = [each for each in constraints if isinstance(each, Distance)]
    width = n * (1 + len(distances))
    unit = sparse.eye_array(width, format="csr")
    weights = unit[:n]
    rows, caps = [np.ones((1, n)) @ weights], [[budget_of(constraints)]]
    for each in one_by_one(constraints):
        if isinstance(each, Bound):
            rows.append(each.sense * weights[each.members])
            caps.append(np.full(len(each.members), each.sense * each.value))
        elif isinstance(each, Total):
            size = each.sense * (np.abs(each.coefficients).max() or 1)
            rows.append(each.coefficients[None] / size @ weights)
            caps.append([each.value / size])
    for k, each in enumerate(distances, start=1):
        own = unit[k * n : (k + 1) * n]
        rows += [weights - own, -weights - own, np.ones((1, n)) @ own]
        caps += [each.centre, -each.centre, [each.value / each.share]]
    scale = 10 / (hessian.diagonal().mean() + np.abs(linear).max())
    padded = np.pad(np.triu(hessian), (0, width - n))
    stacked = sparse.vstack([sparse.csr_array(each) for each in rows])
    answer = _clarabel(scale * padded, scale * linear @ weights, stacked, np.concatenate(caps))
    # On a rare conflict Clarabel diverges without saying why.
    return None if answer is None or np.abs(answer).max() > 1e50 else answer[:n]


def _clarabel(upper_hessian, linear, rows, caps):
    """The first row is an equality, and the others are at most their caps."""
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-13
    cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(len(caps) - 1)]
    answer = clarabel.DefaultSolver(
        sparse.csc_matrix(upper_hessian), linear, sparse.csc_matrix(rows), caps, cones, settings
    ).solve()
    return None if "PrimalInfeasible" in str(answer.status) else np.array(answer.x)


def least_variance(covariance):
    weights = np.linalg.solve(covariance, np.ones(len(covariance)))
    return weights / weights.sum()
