"""Test functions that couple each variable to its neighbours; (a, b) is (x_i, x_(i+1))."""

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.bench.functions.forms import Term, Var, chain, indices, sum_chain, vector
from portfolio_cg.bench.functions.in_blocks import tridiagonal_1

chain("gen-tridiagonal-1", "(a+b-3)^2 + (a-b+1)^4", "2")(tridiagonal_1)


@chain("fletchcr", "100(b - a + 1 - a^2)^2", "0")
def fletchcr(a: Var, b: Var) -> Term:
    u = b - a + 1 - a**2
    return 100 * u**2, -200 * u * (1 + 2 * a), 200 * u


@chain("gen-quartic", "a^2 + (b+a^2)^2", "1")
def gen_quartic(a: Var, b: Var) -> Term:
    u = b + a**2
    return a**2 + u**2, 2 * a + 4 * a * u, 2 * u


@chain("cosine", "cos(a^2 - b/2)", "1")
def cosine(a: Var, b: Var) -> Term:
    angle = a**2 - b / 2
    sine = np.sin(angle)
    return np.cos(angle), -2 * a * sine, sine / 2


@chain("ext-tridiagonal-2", "(ab-1)^2 + 0.1(a+1)(b+1)", "1")
def ext_tridiagonal_2(a: Var, b: Var) -> Term:
    u = a * b - 1
    return u**2 + 0.1 * (a + 1) * (b + 1), 2 * u * b + 0.1 * (b + 1), 2 * u * a + 0.1 * (a + 1)


@vector("nonscomp", "(x_1-1)^2 + chain: 4(b-a^2)^2", "3")
def nonscomp(x: Floats) -> tuple[float, Floats]:
    u = x[1:] - x[:-1] ** 2
    value, gradient = sum_chain(4 * u**2, -16 * x[:-1] * u, 8 * u)
    gradient[0] += 2 * (x[0] - 1)
    return value + (x[0] - 1) ** 2, gradient


@vector("biggsb1", "(x_1-1)^2 + (1-x_n)^2 + chain: (b-a)^2", "0")
def biggsb1(x: Floats) -> tuple[float, Floats]:
    gaps = np.diff(np.concatenate(([1.0], x, [1.0])))
    return gaps.dot(gaps), -2 * np.diff(gaps)


@vector("dixon-price", "(x_1-1)^2 + sum_(i>=2) i (2x_i^2 - x_(i-1))^2", "1")
def dixon_price(x: Floats) -> tuple[float, Floats]:
    u = 2 * x[1:] ** 2 - x[:-1]
    weighted = indices(len(x))[1:] * u
    value, gradient = sum_chain(weighted * u, -2 * weighted, 8 * x[1:] * weighted)
    gradient[0] += 2 * (x[0] - 1)
    return value + (x[0] - 1) ** 2, gradient


@vector(
    "gen-tridiagonal-2",
    "sum ((5 - 3x_i - x_i^2)x_i - x_(i-1) - 3x_(i+1) + 1)^2, x_0 = x_(n+1) = 0",
    "-1",
)
def gen_tridiagonal_2(x: Floats) -> tuple[float, Floats]:
    u = (5 - 3 * x - x**2) * x + 1
    u[1:] -= x[:-1]
    u[:-1] -= 3 * x[1:]
    gradient = 2 * u * (5 - 6 * x - 3 * x**2)
    gradient[:-1] -= 2 * u[1:]
    gradient[1:] -= 6 * u[:-1]
    return u.dot(u), gradient


@vector("dqdrtic", "sum_(i<=n-2) x_i^2 + 100 x_(i+1)^2 + 100 x_(i+2)^2", "3")
def dqdrtic(x: Floats) -> tuple[float, Floats]:
    weights = np.convolve(np.ones(len(x) - 2), [1, 100, 100])
    return weights.dot(x**2), 2 * weights * x


def _dixmaan(letter: str, p: float, q: float, k: int) -> None:
    @vector(
        f"dixmaan{letter}",
        f"1 + sum w_i x_i^2 + {p} sum_(i<n) x_i^2 (x_(i+1) + x_(i+1)^2)^2"
        f" + {q} sum_(i<=2m) x_i^2 x_(i+m)^4 + {q} sum_(i<=m) w_i x_i x_(i+2m),"
        f" m = floor(n/3), w_i = (i/n)^{k}",
        "2",
    )
    def dixmaan(x: Floats) -> tuple[float, Floats]:
        m, w = len(x) // 3, (indices(len(x)) / len(x)) ** k
        value, gradient = 1 + w.dot(x**2), 2 * w * x
        if p:
            a, b = x[:-1], x[1:]
            u = b + b**2
            terms, by_x = sum_chain((a * u) ** 2, 2 * a * u**2, 2 * a**2 * u * (1 + 2 * b))
            value, gradient = value + p * terms, gradient + p * by_x

        a, b = x[: 2 * m], x[m : 3 * m]
        u = a * b**2
        value += q * u.dot(u)
        gradient[: 2 * m] += 2 * q * u * b**2
        gradient[m : 3 * m] += 4 * q * u * a * b

        a, b, weights = x[:m], x[2 * m : 3 * m], q * w[:m]
        gradient[:m] += weights * b
        gradient[2 * m : 3 * m] += weights * a
        return value + weights.dot(a * b), gradient


_dixmaan("a", p=0, q=0.125, k=0)
_dixmaan("b", p=0.0625, q=0.0625, k=0)
_dixmaan("c", p=0.125, q=0.125, k=0)
_dixmaan("e", p=0, q=0.125, k=1)
_dixmaan("i", p=0, q=0.125, k=2)
