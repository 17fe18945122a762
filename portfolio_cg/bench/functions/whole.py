"""Test functions that are separable or couple all the variables. Sums run over i = 1..n."""

from collections.abc import Callable

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.bench.functions.forms import indices, vector


@vector("sphere", "sum x_i^2", "1")
def sphere(x: Floats) -> tuple[float, Floats]:
    return x.dot(x), 2 * x


@vector("sum-squares", "sum i x_i^2", "1")
def sum_squares(x: Floats) -> tuple[float, Floats]:
    ix = indices(len(x)) * x
    return ix.dot(x), 2 * ix


@vector("power", "sum (i x_i)^2", "1")
def power(x: Floats) -> tuple[float, Floats]:
    i = indices(len(x))
    ix = i * x
    return ix.dot(ix), 2 * i * ix


@vector("quartic", "sum i x_i^4", "10")
def quartic(x: Floats) -> tuple[float, Floats]:
    cubes = indices(len(x)) * x * x * x
    return cubes.dot(x), 4 * cubes


@vector("osp", "(sum i x_i^2)^2", "1")
def osp(x: Floats) -> tuple[float, Floats]:
    inner, gradient = sum_squares(x)
    return inner**2, 2 * inner * gradient


@vector("perturbed-quadratic", "sum i x_i^2 + (sum x_i)^2/100", "0.5")
def perturbed_quadratic(x: Floats) -> tuple[float, Floats]:
    value, gradient = sum_squares(x)
    total = x.sum()
    return value + total**2 / 100, gradient + total / 50


@vector("quadratic-qf1", "(1/2) sum i x_i^2 - x_n", "1")
def quadratic_qf1(x: Floats) -> tuple[float, Floats]:
    gradient = indices(len(x)) * x
    value = gradient.dot(x) / 2 - x[-1]
    gradient[-1] -= 1
    return value, gradient


@vector("quadratic-qf2", "(1/2) sum i (x_i^2-1)^2 - x_n", "0.5")
def quadratic_qf2(x: Floats) -> tuple[float, Floats]:
    u = x**2 - 1
    iu = indices(len(x)) * u
    gradient = 2 * iu * x
    gradient[-1] -= 1
    return iu.dot(u) / 2 - x[-1], gradient


@vector("raydan-1", "sum (i/10)(exp(x_i) - x_i)", "1")
def raydan_1(x: Floats) -> tuple[float, Floats]:
    weights, e = indices(len(x)) / 10, np.exp(x)
    return weights.dot(e - x), weights * (e - 1)


def _exp_less_linear(x: Floats, weights: Floats) -> tuple[float, Floats]:
    e = np.exp(x)
    return (e - weights * x).sum(), e - weights


@vector("hager", "sum exp(x_i) - sqrt(i) x_i", "1")
def hager(x: Floats) -> tuple[float, Floats]:
    return _exp_less_linear(x, np.sqrt(indices(len(x))))


@vector("diagonal-1", "sum exp(x_i) - i x_i", "1/n")
def diagonal_1(x: Floats) -> tuple[float, Floats]:
    return _exp_less_linear(x, indices(len(x)))


@vector("diagonal-2", "sum exp(x_i) - x_i/i", "1/i")
def diagonal_2(x: Floats) -> tuple[float, Floats]:
    return _exp_less_linear(x, 1 / indices(len(x)))


@vector("diagonal-3", "sum exp(x_i) - i sin x_i", "1")
def diagonal_3(x: Floats) -> tuple[float, Floats]:
    i, e = indices(len(x)), np.exp(x)
    return (e - i * np.sin(x)).sum(), e - i * np.cos(x)


@vector("nondia", "(x_1-1)^2 + sum_(i<n) 100(x_1 - x_i^2)^2", "-1")
def nondia(x: Floats) -> tuple[float, Floats]:
    u = x[0] - x[:-1] ** 2
    gradient = np.append(-400 * u * x[:-1], 0)
    gradient[0] += 2 * (x[0] - 1) + 200 * u.sum()
    return (x[0] - 1) ** 2 + 100 * u.dot(u), gradient


@vector("nond", "sum_(i>=2) 100(x_1 - x_i^2)^2 + (1-x_i)^2", "-1")
def nond(x: Floats) -> tuple[float, Floats]:
    u, v = x[0] - x[1:] ** 2, 1 - x[1:]
    return 100 * u.dot(u) + v.dot(v), np.append(200 * u.sum(), -400 * u * x[1:] - 2 * v)


def _penalty(
    name: str,
    term: str,
    residual: Callable[[Floats], tuple[Floats, Floats | float]],
    constant: float,
    start: str,
) -> None:
    """Register the public form, and Malik et al.'s, which has the constant inside the sum.

    `residual` gives the term that is squared, and its derivative.
    """

    def penalty(x: Floats, level: float) -> tuple[float, Floats]:
        u, by_x = residual(x[:-1])
        excess = x.dot(x) - level
        gradient = 4 * excess * x
        gradient[:-1] += 2 * u * by_x
        return u.dot(u) + excess**2, gradient

    public = f"sum_(i<n) ({term})^2 + ((sum x_j^2) - {constant})^2"
    malik = f"sum_(i<n) ({term})^2 + (sum (x_j^2 - {constant}))^2"
    vector(name, public, start)(lambda x: penalty(x, constant))
    vector(f"{name}-malik", malik, start)(lambda x: penalty(x, len(x) * constant))


_penalty("ext-penalty", "x_i-1", lambda x: (x - 1, 1.0), 0.25, "arange")
_penalty("ext-qp1", "x_i^2-2", lambda x: (x**2 - 2, 2 * x), 0.5, "1")
_penalty("ext-qp2", "x_i^2 - sin x_i", lambda x: (x**2 - np.sin(x), 2 * x - np.cos(x)), 100, "1")
