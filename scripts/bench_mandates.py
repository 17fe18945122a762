"""Time `optimize` against Clarabel and PIQP under eight simulated fund mandates.

    python scripts/bench_mandates.py [ASSETS ...] [--alone] [--seed N]

The rivals get their best form: the 20-factor model with auxiliary variables, or the dense matrix
at up to 150 assets. PIQP gets two-sided rows, and its dense solver runs on small problems. Their
time is set-up and solve, without building the matrices; ours is all of `optimize`, with the
matching of labels. Every solver runs on one thread. Memory is what `optimize` allocates beyond the
model. The results are in docs/evidence/speed.md.
"""

import argparse
import tracemalloc
from functools import partial
from statistics import geometric_mean

import clarabel
import numpy as np
import piqp
import scipy.linalg  # noqa: F401  (loaded early, so that the limit on threads reaches its BLAS)
import scipy.sparse as sp
from common import quickest
from threadpoolctl import threadpool_limits

import portfolio_cg as pcg

FACTORS = 20
MOST_DENSE = 600  # variables, up to which PIQP's dense solver is tried as well


def market(n, rng, rows=504):
    def t(*shape):
        return rng.standard_t(5, shape) / 1.29

    common = t(rows, 1) * 0.01 * rng.normal(1, 0.3, n) + t(rows, 5) @ rng.normal(0, 0.002, (5, n))
    sectors = t(rows, 11)[:, np.arange(n) % 11] * 0.006
    return np.clip(
        3e-4 + common + sectors + t(rows, n) * rng.lognormal(np.log(0.014), 0.35, n), -0.4, 0.45
    )


def factor_model(returns):
    """What the `pca` estimator gives, as loadings and specific variances."""
    sd = returns.std(0, ddof=1)
    scaled = (returns - returns.mean(0)) / sd / np.sqrt(len(returns) - 1)
    _, values, vectors = np.linalg.svd(scaled, full_matrices=False)
    loadings = vectors[:FACTORS].T * values[:FACTORS] * sd[:, None]
    return loadings, sd**2 - (loadings**2).sum(1)


def mandates(n, rng):
    cap = max(0.02, 5 / n)
    index = rng.lognormal(0, 1, n)
    index = np.minimum(index / index.sum(), 0.8 * cap)
    index /= index.sum()

    def bands(name, masks, width):
        return {
            f"{name}{j}": {
                "assets": np.flatnonzero(m).tolist(),
                "min": index[m].sum() - width,
                "max": index[m].sum() + width,
            }
            for j, m in enumerate(masks)
            if m.any()
        }

    sectors = [np.arange(n) % 11 == j for j in range(11)]
    countries = rng.integers(0, 20, n) == np.arange(20)[:, None]
    themes = rng.random((200, n)) < rng.uniform(0.05, 0.3, (200, 1))
    neutral = bands("sector", sectors, 0) | bands("country", countries, 0)
    long, extended = (
        {"long_only": True, "max_weight": cap},
        {"max_leverage": 1.6, "max_weight": cap},
    )
    held = {"holdings": dict(enumerate(index))}
    near = {i: {"min": max(0, x - 0.5 / n), "max": x + 0.5 / n} for i, x in enumerate(index)}
    return {
        "tight cap": long | {"max_weight": 1.1 / n},
        "130/30, sectors": extended | {"groups": bands("sector", sectors, 0.02)},
        "the same, turnover": extended
        | held
        | {"groups": bands("sector", sectors, 0.02), "max_turnover": 0.2},
        "50 themes": long | {"groups": bands("theme", themes[:50], 0.01)},
        "200 themes": long | {"groups": bands("theme", themes, 0.01)},
        "neutral": long | {"groups": neutral},
        "neutral 130/30, turnover": extended | held | {"groups": neutral, "max_turnover": 0.2},
        "index bands, turnover": held
        | {"assets": near, "groups": bands("sector", sectors, 0.005), "max_turnover": 0.1},
    }


def as_programme(loadings, specific, limits, scale):
    """min x'Px/2 with Ax = b, floors <= Gx <= caps and bounds.

    x is the weights, the factor exposures, and then the absolute values of each distance.
    """
    n = len(specific)
    k = FACTORS if n > 150 else 0
    distances = [(np.zeros(n), limits["max_leverage"])] if "max_leverage" in limits else []
    if "max_turnover" in limits:
        distances.append((np.array(list(limits["holdings"].values())), 2 * limits["max_turnover"]))
    size = n + k + n * len(distances)
    low, high = np.full(size, -np.inf), np.full(size, np.inf)
    low[:n], high[:n] = 0 if limits.get("long_only") else -np.inf, limits.get("max_weight", np.inf)
    for i, own in limits.get("assets", {}).items():
        low[i], high[i] = own["min"], own["max"]

    def at(offset, block):
        block = sp.coo_array(block)
        return sp.coo_array((block.data, (block.row, block.col + offset)), (block.shape[0], size))

    equal, ranged = [(at(0, np.ones((1, n))), [1.0])], [(at(0, np.zeros((0, n))), [], [])]
    for group in limits.get("groups", {}).values():
        row = at(0, np.isin(np.arange(n), group["assets"])[None] * 1.0)
        if group["min"] == group["max"]:
            equal.append((row, [group["max"]]))
        else:
            ranged.append((row, [group["min"]], [group["max"]]))
    eye = sp.eye_array(n)
    for j, (centre, most) in enumerate(distances):
        own = at(n + k + j * n, -eye)
        endless = np.full(n, -np.inf)
        ranged += [(at(0, eye) + own, endless, centre), (at(0, -eye) + own, endless, -centre)]
        ranged.append((at(n + k + j * n, np.ones((1, n))), [-np.inf], [most]))
    if k:
        equal.append((at(0, loadings.T / np.sqrt(scale)) + at(n, -sp.eye_array(k)), np.zeros(k)))
        P = sp.diags_array(np.r_[specific / scale, np.ones(k), np.zeros(size - n - k)])
    else:
        P = sp.coo_array(np.triu(loadings @ loadings.T + np.diag(specific)) / scale)
        P.resize(size, size)
    A, G = (sp.csc_matrix(sp.vstack([m for m, *_ in rows])) for rows in (equal, ranged))
    b = np.concatenate([value for _, value in equal])
    floors, caps = (np.concatenate([row[side] for row in ranged]) for side in (1, 2))
    return sp.csc_matrix(P), A, b, G, floors, caps, low, high


def rivals(P, A, b, G, floors, caps, low, high):
    eye, zero = sp.eye_array(len(low), format="csr"), np.zeros(len(low))
    lower, upper = np.isfinite(low), np.isfinite(high)
    floored = np.isfinite(floors)
    rows = sp.csc_matrix(sp.vstack([A, G, -G[floored], -eye[lower], eye[upper]]))
    sides = np.r_[b, caps, -floors[floored], -low[lower], high[upper]]

    def by_clarabel():
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-9
        cones = [clarabel.ZeroConeT(len(b)), clarabel.NonnegativeConeT(len(sides) - len(b))]
        return np.array(clarabel.DefaultSolver(P, zero, rows, sides, cones, settings).solve().x)

    def by_piqp(kind, P, A, G):
        solver = kind()
        solver.setup(P, zero, A, b, G, floors, caps, low, high)
        solver.solve()
        return np.array(solver.result.x)

    calls = [by_clarabel, partial(by_piqp, piqp.SparseSolver, P, A, G)]
    if len(low) <= MOST_DENSE:
        dense = [each.toarray(order="F") for each in (P + sp.triu(P, 1).T, A, G)]
        calls.append(partial(by_piqp, piqp.DenseSolver, *dense))
    return calls


def peak_allocation(call):
    """Megabytes that the call holds at its peak, beyond what was held before."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def compare(n, seed, alone):
    rng = np.random.default_rng(seed)
    returns = market(n, rng)
    model = pcg.estimate(returns=returns, estimator="pca", factors=FACTORS)
    loadings, specific = (None, None) if alone else factor_model(returns)

    def variance(w):
        return ((w @ loadings) ** 2).sum() + specific @ w**2

    leads, sparse_leads = [], []
    for name, limits in mandates(n, rng).items():
        ours = partial(pcg.optimize, model, pcg.Limits(**limits))
        best = ours()
        line = f"{n:6} {name:26}{peak_allocation(ours):7.1f}"
        if alone:
            print(f"{line}{1e3 * quickest([ours])[0][0]:9.1f}", flush=True)
            continue
        theirs = rivals(*as_programme(loadings, specific, limits, best.variance))
        times, (_, x, *_) = quickest([ours, *theirs])
        leads.append(min(times[1:]) / times[0])
        sparse_leads.append(min(times[1:3]) / times[0])
        excess = variance(best.weights.to_numpy()) / variance(x[:n]) - 1
        line += "".join(f"{1e3 * each:9.1f}" for each in times).ljust(36)
        print(f"{line}{leads[-1]:7.2f}{excess:9.0e}", flush=True)
    for rivals_named, each in (("every rival", leads), ("the sparse solvers", sparse_leads)):
        if each:
            mean, least = geometric_mean(each), min(each)
            print(f"{n:6} lead over {rivals_named}: geometric mean {mean:.2f}, least {least:.2f}")


def main():
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("assets", nargs="*", type=int, default=[100, 500, 3000])
    arguments.add_argument("--seed", type=int, default=0)
    arguments.add_argument("--alone", action="store_true", help="leave out the rivals")
    options = arguments.parse_args()
    print(
        "lead is the fastest rival's time over ours; excess is our variance over Clarabel's, less 1"
    )
    print(
        f"{'assets':>6} {'mandate':26}{'our MB':>7}{'our ms':>9}{'Clarabel':>9}{'PIQP':>9}"
        f"{'dense':>9}"
        f"{'lead':>7}{'excess':>9}"
    )
    with threadpool_limits(1):
        for n in options.assets:
            compare(n, options.seed, options.alone)


if __name__ == "__main__":
    main()
