"""Seeded, made-up markets and limits."""

import numpy as np
import pandas as pd

import portfolio_cg as pcg


def random_returns(seed, assets, periods):
    rng = np.random.default_rng(seed)
    market = rng.normal(0, 0.02, (periods, 1)) * rng.normal(1, 0.4, assets)
    noise = rng.normal(0.002, rng.uniform(0.01, 0.05, assets), (periods, assets))
    return pd.DataFrame(market + noise, columns=[f"A{i}" for i in range(assets)])


def random_model(seed, assets=8, periods=120, estimator="ledoit-wolf"):
    returns = random_returns(seed, assets, periods)
    return pcg.estimate(returns=returns, estimator=estimator, periods_per_year=52)


def random_prices(seed, assets=5, periods=120):
    prices = 100 * (1 + random_returns(seed, assets, periods)).cumprod()
    return prices.set_axis(pd.date_range("2020-01-03", periods=periods, freq="W-FRI"))


def awkward_model(rng):
    """Often with ties, duplicates, or more assets than rows."""
    n = int(rng.choice([1, 2, 3, 4, 5, 8, 12, 20, 40, 90]))
    kind = rng.choice(["plain", "wide", "shrunk", "duplicates", "ties"])
    periods = max(4, int(n * rng.uniform(0.3, 0.9))) if kind in ("wide", "shrunk") else 3 * n + 5
    returns = random_returns(rng, n, periods)
    if kind in ("wide", "shrunk"):
        shrunk = rng.choice(["ledoit-wolf", "single-factor", "constant-correlation", "nonlinear"])
        return pcg.estimate(returns=returns, estimator="sample" if kind == "wide" else str(shrunk))
    cov, mean = returns.cov().to_numpy(), returns.mean().to_numpy()
    if kind == "duplicates":
        picks = rng.integers(0, max(1, n - 1), n)
        cov, mean = cov[np.ix_(picks, picks)], mean[picks]
    if kind == "ties":
        volatility = rng.choice([0.02, 0.04], n)
        cov = np.outer(volatility, volatility) * (0.5 + 0.5 * np.eye(n))
        mean = rng.choice([0.001, 0.002], n)
    scale = 10.0 ** rng.integers(-4, 3)
    return pcg.RiskModel.from_covariance(cov * scale, pd.Series(mean, returns.columns))


def awkward_limits(rng, model):
    """Any mix of limits: often redundant, degenerate, down to one point, or in conflict."""
    names, n = list(model.assets), len(model.assets)
    held = rng.dirichlet(np.ones(n)) if rng.random() < 0.5 else np.full(n, 1 / n)
    if rng.random() < 0.3:
        held = np.eye(n)[rng.integers(n, size=2)].mean(axis=0)

    def some(share):
        return rng.random() < share

    def sides(centre):
        low, high = centre + rng.choice([0, 0.05, 0.2], 2) * [-1, 1]
        return [{"min": low}, {"max": high}, {"min": low, "max": high}][rng.integers(3)]

    keys = {"long_only": some(0.55), "assets": {}, "groups": {}}
    if some(0.25):
        keys["min_weight"] = rng.choice([-0.2, -0.02, 0, 0.3 / n, 1 / n])
    if some(0.5):
        keys["max_weight"] = rng.choice([0.95, 1, 1.5, 2, 2, 4, 4]) / n
    if some(0.35):
        keys["target_return"] = model.mean.quantile(rng.choice([0.3, 0.5, 0.7, 1]))
    if some(0.3):
        keys["max_leverage"] = rng.choice([1, 1.1, 1.6, 3])
    if some(0.35):
        keys["holdings"] = dict(zip(names, held, strict=True))
        keys["max_turnover"] = rng.choice([0, 0.05, 0.2, 0.5, 1])
    for i in rng.integers(n, size=rng.choice([0, 0, 1, 3])):
        keys["assets"][names[i]] = sides(rng.choice([0, held[i], 1 / n]))
    for k in range(rng.choice([0, 0, 1, 3, 6])):
        members = rng.choice(names, rng.integers(1, n + 1), replace=False).tolist()
        keys["groups"][f"g{k}"] = {"assets": members, **sides(len(members) / n)}
        if some(0.2):
            keys["groups"][f"copy{k}"] = keys["groups"][f"g{k}"]
    if not (keys["long_only"] or keys["assets"] or keys["groups"] or len(keys) > 3):
        keys["long_only"] = True
    return pcg.Limits(**keys)
