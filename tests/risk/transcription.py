"""The estimators' formulas with loops and whole matrices, sharing no code with ours."""

import numpy as np


def variance_path(x, memory=((10, 0.25), (60, 0.5)), raw=None):
    raw = x if raw is None else raw
    stale = np.array([t > 0 and raw[t] == 0 == raw[t - 1] for t in range(len(x))])
    v = x @ x / (~stale).sum()
    q = np.where(stale, v, np.minimum(x**2, 16 * v))
    q *= v / q.mean()
    path = np.full(len(x) + 1, v)
    for half_life, share in memory:
        average, a = v, 2 ** (-1 / half_life)
        for t in range(len(x)):
            average = a * average + (1 - a) * q[t]
            path[t + 1] += share * (average - v)
    return path


def quadratic_inverse(values, n, m):
    """For all n eigenvalues, smallest first."""
    c, u = n / m, 1 / values[-min(n, m) :]
    h = min(c**2, c**-2) ** 0.35 / n**0.35
    new = [1 / ((c - 1) * u.mean()) for _ in range(n - m)]
    for ui in u:
        d = (u - ui) ** 2 + h**2 * u**2
        a, b = np.mean(u * (u - ui) / d), np.mean(h * u**2 / d)
        mix = (1 - c) ** 2 + 2 * c * (1 - c) * a + c**2 * (a**2 + b**2) if n <= m else a**2 + b**2
        new.append(1 / (ui * mix))
    return np.array(new)


def with_floor(new, values, unit, weights, share=1.0):
    """Leaves each row out in earnest: the others are centred and inverted again."""
    n, m = len(values), len(unit) - 1
    c, nonzero = n / m, values[-min(n, m) :]
    ridge = min(c, 1 / c) ** 2 * nonzero[::-1][len(nonzero) // 2] * np.eye(n)
    rows, total = unit / np.sqrt(weights)[:, None], 0
    for t in range(len(rows)):
        others, w = np.delete(rows, t, axis=0), np.delete(weights, t)
        centre = w @ others / w.sum()
        inverse = np.linalg.inv((others - centre).T * w @ (others - centre) + ridge)
        total += weights[t] * np.sum((inverse @ (rows[t] - centre)) ** 2)
    floor = share * total / np.sum(np.linalg.inv(unit.T @ unit + ridge) ** 2)
    new = np.maximum(new, np.minimum(floor, values / (1 - c**0.5) ** 2) if c < 1 else floor)
    new[: max(0, n - m)] = floor
    return new


def nonlinear(returns):
    n, m = returns.shape[1], len(returns) - 1
    unit = ((returns - returns.mean()) / returns.std()).to_numpy() / np.sqrt(m)
    values, vectors = np.linalg.eigh(returns.corr())
    new = quadratic_inverse(values, n, m)
    if abs(n - m) < np.sqrt(m / 2):
        new = with_floor(new, values, unit, np.full(m + 1, 1 / (m + 1)))
    return vectors * new / new.mean() @ vectors.T * np.outer(returns.std(), returns.std())


def coupled(paths, x):
    periods, n = x.shape
    correlation = np.corrcoef(x.T).reshape(n, n) + 1e-6 * np.eye(n)
    ties = correlation * np.linalg.inv(correlation) * (1 - n / (periods - 1))
    onset = np.maximum(0, 1 - 5 / ties.diagonal())
    system = np.eye(n)
    for i, j in np.argwhere(ties < 0):
        link = -0.1 * ties[i, j] * onset[i] * onset[j]
        system[i, i] += link
        system[i, j] -= link
    return paths[0] * np.exp(np.linalg.solve(system, np.log(paths / paths[0]).T).T)


def dynamic(returns, echo=1 / 6):
    raw = np.asarray(returns)
    periods, n = raw.shape
    x = raw - raw.mean(axis=0)
    paths = np.array([variance_path(x[:, i], [(26, 0.5)], raw[:, i]) for i in range(n)]).T
    if n < periods - 1:
        paths = coupled(paths, x)
    z = x / np.sqrt(paths[:-1])
    y = np.array([z[t] + (echo * z[t - 1] if t else 0) for t in range(periods)])
    y /= np.sqrt(1 - ((raw[1:] == 0) & (raw[:-1] == 0)).sum(axis=0) / periods)
    recency = np.array([104 / (104 + age) for age in reversed(range(periods))])
    return cleaned(y, recency, paths[-1] * periods / (periods - 1), timed=True)


def static(returns):
    y = ((returns - returns.mean()) / returns.std()).to_numpy()
    return cleaned(y, 1, returns.var().to_numpy(), timed=False)


def cleaned(y, recency, variances, timed):
    periods, n = y.shape
    wildness = np.minimum(y**2, n).mean(axis=1)
    weights = recency / (wildness + wildness.mean())
    weights /= weights.sum()
    y = y - weights @ y
    sizes = weights @ y**2
    unit = y * np.sqrt(weights[:, None] / sizes)
    values, vectors = np.linalg.eigh(unit.T @ unit)

    new = quadratic_inverse(values, n, periods - 1)
    new = with_floor(new, values, unit, weights, min(1, n / (periods - 1)) ** 4)
    new /= new.mean()

    residuals = unit - np.outer(unit @ vectors[:, -1], vectors[:, -1])
    left = residuals.T @ residuals
    own = left.diagonal()
    found = np.sum((left - np.diag(own)) ** 2)
    pairs = 1 - np.sum(own**2) / own.sum() ** 2
    noise = pairs * sum((row @ row) ** 2 for row in residuals) - found / periods
    rest = new[:-1] * np.clip(new[:-1] / new[:-1].mean(), 1 / np.e, np.e) ** -(
        np.clip(noise / found, 0, 1) ** 2
    )
    new[:-1] = rest * new[:-1].sum() / rest.sum()

    if timed:
        market = variance_path(y / np.sqrt(sizes) @ vectors[:, -1], [(26, 0.5)])
        new[-1] = max(new[0], new[-1] * market[-1] / market[0])
    plain = y / np.sqrt(sizes)
    allowance = np.mean((plain @ vectors[:, -1]) ** 2) / np.mean(plain**2) / values[-1]
    volatility = np.sqrt(allowance * variances * sizes / sizes.mean())
    return vectors * new @ vectors.T * np.outer(volatility, volatility)
