import os
import re
from dataclasses import replace

import numpy as np
import pytest

import portfolio_cg as pcg
from tests.markets import awkward_limits, random_model
from tests.oracle import breach, clarabel_weights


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


def following(advice, limits):
    """The limits after a user has done what one line of advice says."""
    if moved := re.fullmatch(r"every (\w+) under assets (\w+) by (\S+)%", advice):
        side, shift = moved[1], float(moved[3]) / (100 if moved[2] == "raised" else -100)
        own = {
            asset: {key: level + shift * (key == side) for key, level in sides.items()}
            for asset, sides in limits.assets.items()
        }
        return replace(limits, assets=own)
    value = float(re.search(r"(\S+)%", advice)[1]) / 100
    if advice.startswith("short sales"):
        floor = value if limits.min_weight is None else max(value, limits.min_weight)
        return replace(limits, long_only=False, min_weight=floor)
    key = advice.split()[0]
    if "." not in key:
        return replace(limits, **{key: value})
    section, name, side = key.split(".")
    entries = {str(label): entry for label, entry in getattr(limits, section).items()}
    return replace(limits, **{section: entries | {name: entries[name] | {side: value}}})


def assert_the_advice_works(model, limits, error):
    advice = re.findall(r"\n  (.*)", str(error))
    assert advice, str(error)
    for steps in [advice] if "Together" in str(error) else [[line] for line in advice]:
        mended = limits
        for line in steps:
            mended = following(line, mended)
        assert breach(model, mended, pcg.optimize(model, mended).weights.to_numpy()) < 1e-9


def test_all_advice_on_random_conflicts_works():
    conflicts = 0
    for seed in range(int(os.environ.get("PORTFOLIO_CG_CASES", 150))):
        rng = np.random.default_rng(seed)
        model = random_model(seed, int(rng.choice([2, 4, 9, 30])))
        limits = awkward_limits(rng, model)
        try:
            pcg.optimize(model, limits)
        except pcg.InfeasibleError as error:
            conflicts += 1
            assert clarabel_weights(model, limits) is None
            assert_the_advice_works(model, limits, error)
    assert conflicts > 30


@pytest.mark.parametrize("assets", [40, 400])
def test_among_bands_on_every_asset_the_return_is_what_gives_way(assets):
    model = random_model(0, assets)
    band = {"min": 0.8 / assets, "max": 1.2 / assets}
    limits = pcg.Limits(assets=dict.fromkeys(model.assets, band), target_return=0.4)
    error = conflict_of(limits, assets)
    ranked = np.sort(52 * model.mean.to_numpy())
    highest = band["min"] * ranked[: assets // 2].sum() + band["max"] * ranked[assets // 2 :].sum()
    offered = float(re.search(r"\n  target_return of at most (\S+)%", str(error))[1]) / 100
    assert highest - 0.001 < offered <= highest
    assert error.conflict[0] == "target_return"
    assert "Other limits clash" not in str(error)
    assert_the_advice_works(model, limits, error)


def test_a_budget_is_part_of_the_arithmetic():
    error = conflict_of(pcg.Limits(min_weight=0.1, budget=0.5))
    assert "add up to 50%" in str(error)
    assert "min_weight of at most 8.33%" in str(error)
