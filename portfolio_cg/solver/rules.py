"""Define the named rules. Most give beta in the direction `-g + beta d`, the rest a `Direction`.

To add one, write a function under `@rule`: the commands and the tests find it in `RULES`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt
from typing import TypeVar

from portfolio_cg.solver.step import Direction, Rule, Step

R = TypeVar("R", bound=Rule)


@dataclass(frozen=True)
class NamedRule:
    """A rule with its formula, its source, and the Powell restart that belongs to it, if any."""

    beta: Rule
    formula: str
    source: str
    powell_restart: float

    @property
    def gives_direction(self) -> bool:
        return self.beta.__annotations__["return"] is Direction


RULES: dict[str, NamedRule] = {}


def rule(name: str, formula: str, source: str, powell_restart: float = 0) -> Callable[[R], R]:
    """Enter the decorated function in `RULES`."""

    def register(beta: R) -> R:
        RULES[name] = NamedRule(beta, formula, source, powell_restart)
        return beta

    return register


@rule("msmss", "max(0, g.g - (|g|/|d - h| + 1) |g.h|) / h.h", "Malik et al. 2021")
def msmss(s: Step) -> float:
    d_minus_h = sqrt(s.dd - 2 * s.hd + s.hh)
    return max(0.0, s.gg - (sqrt(s.gg) / d_minus_h + 1) * abs(s.gh)) / s.hh


@rule("fr", "g.g / h.h", "Fletcher and Reeves")
def fr(s: Step) -> float:
    return s.gg / s.hh


@rule("prp", "g.y / h.h", "Polak, Ribière and Polyak")
def prp(s: Step) -> float:
    return s.gy / s.hh


@rule("prp+", "max(0, g.y / h.h)", "PRP, kept non-negative")
def prp_plus(s: Step) -> float:
    return max(0.0, prp(s))


@rule("hs", "g.y / d.y", "Hestenes and Stiefel")
def hs(s: Step) -> float:
    return s.gy / s.dy


@rule("ls", "-g.y / h.d", "Liu and Storey")
def ls(s: Step) -> float:
    return -s.gy / s.hd


@rule("cd", "-g.g / h.d", "Conjugate descent")
def cd(s: Step) -> float:
    return -s.gg / s.hd


@rule("dy", "g.g / d.y", "Dai and Yuan")
def dy(s: Step) -> float:
    return s.gg / s.dy


@rule("hz", "max((g.y - 2 y.y g.d / d.y) / d.y, -1 / (|d| min(eta, |h|)))", "Hager and Zhang")
def hz(s: Step) -> float:
    floor = -1 / (sqrt(s.dd) * min(s.constants.eta, sqrt(s.hh)))
    return max((s.gy - 2 * s.yy * s.gd / s.dy) / s.dy, floor)


@rule("rmil", "g.y / d.d", "As given in Malik et al. 2021")
def rmil(s: Step) -> float:
    return s.gy / s.dd


@rule("wyl", "(g.g - r g.h) / h.h", "Wei, Yao and Liu")
def wyl(s: Step) -> float:
    return (s.gg - s.r * s.gh) / s.hh


@rule("nprp", "(g.g - r |g.h|) / h.h", "As given in Malik et al. 2021")
def nprp(s: Step) -> float:
    return (s.gg - s.r * abs(s.gh)) / s.hh


@rule("dprp", "(g.g - r |g.h|) / (w |g.d| + h.h)", "As given in Alhawarat and Salleh 2017")
def dprp(s: Step) -> float:
    return (s.gg - s.r * abs(s.gh)) / (s.constants.w * abs(s.gd) + s.hh)


@rule(
    "mls-star",
    "(g.g - r g.h) / (-h.d + m |g.d|)",
    "MLS*, a modified Liu-Storey (the default m is our choice)",
)
def mls_star(s: Step) -> float:
    return (s.gg - s.r * s.gh) / (-s.hd + s.constants.m * abs(s.gd))


@rule("hz-star", "(g.g - r |g.h|) / (-h.d + theta |g.d|)", "Alhawarat and Salleh 2017")
def hz_star(s: Step) -> float:
    return (s.gg - s.r * abs(s.gh)) / (-s.hd + s.constants.theta * abs(s.gd))


@rule("mmwu", "g.g / d.d", "As given in the HFG paper")
def mmwu(s: Step) -> float:
    return s.gg / s.dd


@rule("rmar", "(g.g - (|g|/|d|) g.d) / d.d", "As given in the HFG paper")
def rmar(s: Step) -> float:
    return (s.gg - sqrt(s.gg / s.dd) * s.gd) / s.dd


@rule(
    "al-naemi-hamed",
    "g.y / d.y - alpha^2 h.d / y.y",
    "Al-Naemi and Hamed (our best reading of a damaged formula in the HFG paper)",
)
def al_naemi_hamed(s: Step) -> float:
    return s.gy / s.dy - s.alpha**2 * s.hd / s.yy


@rule("clcs", "hybrid(ls, cd, newton)", "The CLCS paper", powell_restart=0.2)
def clcs(s: Step) -> float:
    return hybrid(ls(s), cd(s), newton(s))


@rule("lscdcc", "hybrid(ls, cd, hs)", "Djordjevic", powell_restart=0.2)
def lscdcc(s: Step) -> float:
    return hybrid(ls(s), cd(s), hs(s))


@rule(
    "hcg",
    "(1 - t) max(0, hs) + t dy, t = -2 (y.y / d.y) (g.d / g.h) clipped to [0, 1]",
    "Babaie-Kafaki and Ghanbari (t is not checked against their paper)",
)
def hcg(s: Step) -> float:
    t = -2 * (s.yy / s.dy) * (s.gd / s.gh) if s.gh else 0.0
    return _blend(max(0.0, hs(s)), dy(s), t)


@rule("hfg", "hybrid(mmwu, rmar, newton)", "The HFG paper", powell_restart=0.2)
def hfg(s: Step) -> float:
    return hybrid(mmwu(s), rmar(s), newton(s))


@rule(
    "dai-liao",
    "(g.y - dai_liao_t g.s) / d.y",
    "Dai and Liao (not truncated; the default dai_liao_t is our choice)",
)
def dai_liao(s: Step) -> float:
    return (s.gy - s.constants.dai_liao_t * s.gs) / s.dy


@rule("dai-kou", "(g.y - y.y g.d / d.y) / d.y", "Dai and Kou (not truncated)")
def dai_kou(s: Step) -> float:
    return (s.gy - s.yy * s.gd / s.dy) / s.dy


@rule("zhang-zhou-li", "direction -g + (g.y d - g.d y) / h.h", "Zhang, Zhou and Li 2006")
def zhang_zhou_li(s: Step) -> Direction:
    return Direction(d=prp(s), y=-s.gd / s.hh)


@rule(
    "birgin-martinez",
    "direction -t g + (t g.y - g.s) d / d.y with t = s.s / s.y, or -t g if its cosine with -g is "
    "under 0.001, or -g if s.y <= 0",
    "Birgin and Martínez 2001",
)
def birgin_martinez(s: Step) -> Direction:
    if s.sy <= 0:  # the Armijo searches allow it
        return Direction()
    t = s.ss / s.sy
    perry = Direction(g=-t, d=(t * s.gy - s.gs) / s.dy)
    least_fall = 1e-3 * sqrt(s.gg * max(0.0, s.squared_length(perry)))
    return perry if s.slope(perry) < -least_fall else Direction(g=-t)


def newton(s: Step) -> float:
    """The beta whose direction satisfies the secant equation."""
    return (s.gy - s.alpha * s.gd) / s.dy


def hybrid(a: float, b: float, target: float) -> float:
    """The convex combination of two betas that comes nearest to the target."""
    return a if a == b else _blend(a, b, (target - a) / (b - a))


def _blend(a: float, b: float, t: float) -> float:
    t = min(max(t, 0.0), 1.0)
    return (1 - t) * a + t * b


@dataclass(frozen=True)
class Hybrid:
    """The rule `hybrid:a,b`. A class, since a closure cannot be pickled."""

    a: Callable[[Step], float]
    b: Callable[[Step], float]

    def __call__(self, s: Step) -> float:
        return hybrid(self.a(s), self.b(s), newton(s))
