"""Small problems with known answers, shared by the solver's tests."""

import numpy as np
from hypothesis import strategies as st

seeds = st.integers(0, 2**32 - 1)


def spd_matrix(random, n, condition):
    """Positive definite, with a mean diagonal of 1."""
    basis = np.linalg.qr(random.normal(size=(n, n)))[0]
    eigenvalues = np.geomspace(1, condition, n)
    return (basis * eigenvalues / eigenvalues.mean()) @ basis.T


def wavy_bowl(seed, n=5):
    """A seeded function that is bounded below and not convex, and a start."""
    random = np.random.default_rng(seed)
    matrix, mix = spd_matrix(random, n, 30), random.normal(size=(n, n))

    def evaluate(x):
        value = x @ matrix @ x / 2 + 0.1 * np.sum(x**4) + np.sum(np.sin(mix @ x))
        return float(value), matrix @ x + 0.4 * x**3 + mix.T @ np.cos(mix @ x)

    return evaluate, 3 * random.normal(size=n)
