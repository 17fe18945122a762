"""Test functions that repeat one term over blocks (a, b), (a, b, c) or (a, b, c, d).

A function of two variables is a single block.
"""

import numpy as np

from portfolio_cg.bench.functions.forms import Term, Var, blocks


@blocks("leon", "100(b-a^3)^2 + (1-a)^2", "-1.2 1")
@blocks("ext-white-holst", "100(b-a^3)^2 + (1-a)^2", "-1.2 1")
def white_holst(a: Var, b: Var) -> Term:
    u, v = b - a * a * a, 1 - a
    return 100 * u**2 + v**2, -600 * a * a * u - 2 * v, 200 * u


@blocks("ext-rosenbrock", "100(b-a^2)^2 + (1-a)^2", "-1.2 1")
def rosenbrock(a: Var, b: Var) -> Term:
    u, v = b - a**2, 1 - a
    return 100 * u**2 + v**2, -400 * a * u - 2 * v, 200 * u


@blocks(
    "ext-freudenstein-roth",
    "(-13 + a + ((5-b)b - 2)b)^2 + (-29 + a + ((b+1)b - 14)b)^2",
    "0.5 -2",
)
def freudenstein_roth(a: Var, b: Var) -> Term:
    u = -13 + a + ((5 - b) * b - 2) * b
    v = -29 + a + ((b + 1) * b - 14) * b
    by_b = 2 * u * ((10 - 3 * b) * b - 2) + 2 * v * ((3 * b + 2) * b - 14)
    return u**2 + v**2, 2 * (u + v), by_b


@blocks("ext-beale", "(1.5 - a(1-b))^2 + (2.25 - a(1-b^2))^2 + (2.625 - a(1-b^3))^2", "1 0.8")
def beale(a: Var, b: Var) -> Term:
    p, q, r = 1 - b, 1 - b**2, 1 - b * b * b
    u, v, w = 1.5 - a * p, 2.25 - a * q, 2.625 - a * r
    return u**2 + v**2 + w**2, -2 * (u * p + v * q + w * r), 2 * a * (u + b * (2 * v + 3 * b * w))


_WOOD = "100(a^2-b)^2 + (a-1)^2 + 90(c^2-d)^2 + (1-c)^2 + 10.1((b-1)^2 + (d-1)^2) + 19.8(b-1)(d-1)"


@blocks("colville", _WOOD, "2")
@blocks("wood", _WOOD, "-3 -1")
@blocks("ext-wood", _WOOD, "-3 -1")
def wood(a: Var, b: Var, c: Var, d: Var) -> Term:
    u, v, p, q = a**2 - b, c**2 - d, b - 1, d - 1
    return (
        100 * u**2 + (a - 1) ** 2 + 90 * v**2 + (1 - c) ** 2 + 10.1 * (p**2 + q**2) + 19.8 * p * q,
        400 * a * u + 2 * (a - 1),
        -200 * u + 20.2 * p + 19.8 * q,
        360 * c * v - 2 * (1 - c),
        -180 * v + 20.2 * q + 19.8 * p,
    )


@blocks("ext-tridiagonal-1", "(a+b-3)^2 + (a-b+1)^4", "2")
def tridiagonal_1(a: Var, b: Var) -> Term:
    u, v = a + b - 3, a - b + 1
    cube = v * v * v
    return u**2 + cube * v, 2 * u + 4 * cube, 2 * u - 4 * cube


@blocks("diagonal-4", "(a^2 + 100 b^2)/2", "1")
def diagonal_4(a: Var, b: Var) -> Term:
    return (a**2 + 100 * b**2) / 2, a, 100 * b


@blocks("ext-himmelblau", "(a^2+b-11)^2 + (a+b^2-7)^2", "1")
def himmelblau(a: Var, b: Var) -> Term:
    u, v = a**2 + b - 11, a + b**2 - 7
    return u**2 + v**2, 4 * a * u + 2 * v, 2 * u + 4 * b * v


@blocks("ext-powell", "(a+10b)^2 + 5(c-d)^2 + (b-2c)^4 + 10(a-d)^4", "3 -1 0 1")
def powell(a: Var, b: Var, c: Var, d: Var) -> Term:
    p, q, u, v = a + 10 * b, c - d, b - 2 * c, a - d
    u3, v3 = u * u * u, v * v * v
    value = p**2 + 5 * q**2 + u3 * u + 10 * v3 * v
    return value, 2 * p + 40 * v3, 20 * p + 4 * u3, 10 * q - 8 * u3, -10 * q - 40 * v3


@blocks("ext-denschnb", "(a-2)^2 + (a-2)^2 b^2 + (b+1)^2", "1")
def denschnb(a: Var, b: Var) -> Term:
    u, v = a - 2, 1 + b**2
    return u**2 * v + (b + 1) ** 2, 2 * u * v, 2 * u**2 * b + 2 * (b + 1)


@blocks("ext-denschnf", "(2(a+b)^2 + (a-b)^2 - 8)^2 + (5a^2 + (b-3)^2 - 9)^2", "2 0")
def denschnf(a: Var, b: Var) -> Term:
    u = 2 * (a + b) ** 2 + (a - b) ** 2 - 8
    v = 5 * a**2 + (b - 3) ** 2 - 9
    return u**2 + v**2, 4 * u * (3 * a + b) + 20 * v * a, 4 * u * (a + 3 * b) + 4 * v * (b - 3)


@blocks("ext-maratos", "a + 100(a^2+b^2-1)^2", "1.1 0.1")
def maratos(a: Var, b: Var) -> Term:
    u = a**2 + b**2 - 1
    return a + 100 * u**2, 1 + 400 * a * u, 400 * b * u


@blocks("shallow", "(a^2-b)^2 + (1-a)^2", "-2")
def shallow(a: Var, b: Var) -> Term:
    u, v = a**2 - b, 1 - a
    return u**2 + v**2, 4 * a * u - 2 * v, -2 * u


@blocks("ext-cliff", "((a-3)/100)^2 - (a-b) + exp(20(a-b))", "0 -1")
def cliff(a: Var, b: Var) -> Term:
    u, wall = (a - 3) / 100, np.exp(20 * (a - b))
    return u**2 - (a - b) + wall, u / 50 - 1 + 20 * wall, 1 - 20 * wall


@blocks("ext-ep1", "(exp(a-b) - 5)^2 + (a-b)^2 (a-b-11)^2", "1.5")
def ep1(a: Var, b: Var) -> Term:
    t = a - b
    e, u = np.exp(t), t * (t - 11)
    by_t = 2 * (e - 5) * e + 2 * u * (2 * t - 11)
    return (e - 5) ** 2 + u**2, by_t, -by_t


@blocks(
    "ext-helical",
    "100((c - 10t)^2 + (sqrt(a^2+b^2) - 1)^2) + c^2, t = arctan(b/a)/(2 pi), plus 1/2 if a < 0",
    "-1 0 0",
)
def helical(a: Var, b: Var, c: Var) -> Term:
    radius = np.sqrt(a**2 + b**2)
    u = c - 10 * (np.arctan(b / a) / (2 * np.pi) + 0.5 * (a < 0))
    around, outward = 1000 * u / (np.pi * radius**2), 200 * (radius - 1) / radius
    value = 100 * (u**2 + (radius - 1) ** 2) + c**2
    return value, outward * a + around * b, outward * b - around * a, 200 * u + 2 * c


@blocks("ext-miele", "(exp(a)-b)^2 + 100(b-c)^6 + tan(c-d)^4 + a^8 + (d-1)^2", "1 2 2 2")
def miele(a: Var, b: Var, c: Var, d: Var) -> Term:
    e, v, t = np.exp(a), b - c, np.tan(c - d)
    u, v5, a7 = e - b, (v**2) ** 2 * v, (a * a * a) ** 2 * a
    by_angle = 4 * t * t * t * (1 + t**2)
    return (
        u**2 + 100 * v5 * v + (t**2) ** 2 + a7 * a + (d - 1) ** 2,
        2 * u * e + 8 * a7,
        -2 * u + 600 * v5,
        -600 * v5 + by_angle,
        -by_angle + 2 * (d - 1),
    )


@blocks("ext-powell-3", "3 - 1/(1+(a-b)^2) - sin(pi b c/2) - exp(-((a+c)/b - 2)^2)", "0 1 2")
def powell_3(a: Var, b: Var, c: Var) -> Term:
    hump, angle, ratio = 1 / (1 + (a - b) ** 2), np.pi * b * c / 2, (a + c) / b
    bell = np.exp(-((ratio - 2) ** 2))
    p, q, r = 2 * (a - b) * hump**2, np.pi / 2 * np.cos(angle), 2 * (ratio - 2) * bell / b
    return 3 - hump - np.sin(angle) - bell, p + r, -p - q * c - r * ratio, -q * b + r


@blocks("six-hump-camel", "4a^2 - 2.1a^4 + a^6/3 + ab - 4b^2 + 4b^4", "-1 2")
def six_hump_camel(a: Var, b: Var) -> Term:
    value = 4 * a**2 - 2.1 * a**4 + a**6 / 3 + a * b - 4 * b**2 + 4 * b**4
    return value, 8 * a - 8.4 * a**3 + 2 * a**5 + b, a - 8 * b + 16 * b**3


@blocks("three-hump-camel", "2a^2 - 1.05a^4 + a^6/6 + ab + b^2", "-1 2")
def three_hump_camel(a: Var, b: Var) -> Term:
    value = 2 * a**2 - 1.05 * a**4 + a**6 / 6 + a * b + b**2
    return value, 4 * a - 4.2 * a**3 + a**5 + b, a + 2 * b


@blocks("booth", "(a+2b-7)^2 + (2a+b-5)^2", "5")
def booth(a: Var, b: Var) -> Term:
    u, v = a + 2 * b - 7, 2 * a + b - 5
    return u**2 + v**2, 2 * u + 4 * v, 4 * u + 2 * v


@blocks("trecanni", "a^4 + 4a^3 + 4a^2 + b^2", "-1 0.5")
def trecanni(a: Var, b: Var) -> Term:
    u = a * (a + 2)
    return u**2 + b**2, 4 * u * (a + 1), 2 * b


@blocks("zettl", "(a^2+b^2-2a)^2 + a/4", "-1 2")
def zettl(a: Var, b: Var) -> Term:
    u = a**2 + b**2 - 2 * a
    return u**2 + a / 4, 4 * u * (a - 1) + 0.25, 4 * u * b


@blocks("matyas", "0.26(a^2+b^2) - 0.48ab", "1")
def matyas(a: Var, b: Var) -> Term:
    return 0.26 * (a**2 + b**2) - 0.48 * a * b, 0.52 * a - 0.48 * b, 0.52 * b - 0.48 * a
