"""Which limits are costed, and that each cost is what a run without the limit gains."""

from dataclasses import replace

import numpy as np
import pytest

import portfolio_cg as pcg
from portfolio_cg.portfolio import Context, costs

SIZE = 3000
RNG = np.random.default_rng(0)
MODEL = pcg.RiskModel.from_factors(
    RNG.normal(0, 0.01, (SIZE, 3)), np.eye(3), RNG.uniform(1e-4, 4e-4, SIZE)
)
GROUPS = {f"g{k}": {"assets": range(k, SIZE, 60), "max": 0.002 + 2e-4 * k} for k in range(30)}
LIMITS = pcg.Limits(groups=GROUPS)


def costed():
    best = pcg.optimize(MODEL, LIMITS)
    dearest = [each.limit for each in sorted(best.binding, key=lambda each: -each.shadow_price)]
    return best, dearest, Context(best).costs


def test_cheap_solves_cost_the_25_dearest_limits_among_thousands_of_assets():
    best, dearest, found = costed()
    assert len(dearest) == 30
    assert list(found) == dearest[:25]
    others = {name: group for name, group in GROUPS.items() if name != "g7"}
    freed = pcg.optimize(MODEL, replace(LIMITS, groups=others))
    saved = best.annual_volatility - freed.annual_volatility
    assert found["groups.g7.max"] == pytest.approx(saved, rel=1e-7)


def test_dear_solves_still_cost_two(monkeypatch):
    monkeypatch.setattr(costs, "_PER_ASSET", 1e12)
    _, dearest, found = costed()
    assert list(found) == dearest[:2]


@pytest.mark.parametrize(("size", "costed"), [(20, True), (120, False)])
def test_a_tail_objective_is_not_solved_again_with_many_short_sales(size, costed):
    model = pcg.estimate(returns=np.random.default_rng(1).normal(0, 0.02, (100, size)))
    limits = pcg.Limits(long_only=True, max_weight=1.5 / size)
    best = pcg.optimize(model, limits, objective="cvar")
    found = Context(best).costs
    assert {each.limit for each in best.binding} == {"long_only", "max_weight"}
    assert set(found) == ({"long_only", "max_weight"} if costed else {"max_weight"})
