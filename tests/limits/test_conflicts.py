import re
from dataclasses import replace

import numpy as np
import pytest

import portfolio_cg as pcg
from tests.markets import random_model
from tests.oracle import clarabel_weights


def conflict_of(limits, assets=6):
    with pytest.raises(pcg.InfeasibleError) as caught:
        pcg.optimize(random_model(0, assets), limits)
    return caught.value


def test_three_assets_capped_at_thirty_percent():
    error = conflict_of(pcg.Limits(long_only=True, max_weight=0.3), assets=3)
    assert error.conflict == ("max_weight",)
    assert "reach only 90%" in str(error)
    assert "max_weight of at least 33.4%" in str(error)


def test_a_near_miss_is_a_miss():
    assert conflict_of(pcg.Limits(max_weight=0.33333333), assets=3).conflict == ("max_weight",)


def test_the_smallest_of_several_conflicts_is_named():
    groups = {name: {"assets": [f"A{i}"], "min": 0.4} for i, name in enumerate("abc")}
    groups["all"] = {"assets": [f"A{i}" for i in range(6)], "max": 0.9}
    error = conflict_of(pcg.Limits(long_only=True, groups=groups))
    assert error.conflict == ("groups.all.max",)
    assert "Other limits clash as well" in str(error)


def test_a_conflict_among_many_limits_has_nothing_to_spare():
    assets = {f"A{i}": {"min": 0.001, "max": 0.02} for i in range(100)}
    groups = {"pair": {"assets": ["A7", "A90"], "min": 0.05}}
    error = conflict_of(pcg.Limits(assets=assets, groups=groups), assets=100)
    assert set(error.conflict) == {"assets.A7.max", "assets.A90.max", "groups.pair.min"}


@pytest.mark.parametrize(
    "limits",
    [
        pcg.Limits(long_only=True, max_weight=0.4, target_return=0.9),
        pcg.Limits(min_weight=0.2),
        pcg.Limits(min_weight=0.15, max_weight=0.1),
        pcg.Limits(max_leverage=0.5),
        pcg.Limits(max_leverage=1.2, target_return=1.5),
        pcg.Limits(max_weight=0.25, holdings={"A0": 1}, max_turnover=0.1),
    ],
)
def test_each_remedy_works_and_is_tight(limits):
    model = random_model(0, 6)
    remedies = re.findall(r"\n  (\w+) of at (least|most) (\S+)%", str(conflict_of(limits)))
    assert remedies
    for key, side, text in remedies:
        value = float(text) / 100
        tighter = value + 0.011 * abs(value) * (1 if side == "most" else -1)
        assert np.isclose(pcg.optimize(model, replace(limits, **{key: value})).weights.sum(), 1)
        assert clarabel_weights(model, replace(limits, **{key: tighter})) is None
