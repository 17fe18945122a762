"""Take the user's own weights as the objective, scaled to the budget."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, option
from portfolio_cg.limits import Labels, budget_of
from portfolio_cg.portfolio.by_asset import checked_weights, read_weights
from portfolio_cg.portfolio.objectives.registry import Parameter, objective
from portfolio_cg.portfolio.solving import Answer, Task, report_without_cg
from portfolio_cg.risk import variance_of

_ROUNDING = 5e-3  # of weights that were written to a few digits


def _aligned(weights: Mapping[Any, float], assets: pd.Index, budget: float) -> Floats:
    total = sum(weights.values())
    if min(abs(total - 1), abs(total - budget)) > _ROUNDING:
        way_out = "For percentages, add the % sign."
        if 0 <= total < 2:
            way_out = f"Correct them, or invest that much with {option('budget', f'{total:.1%}')}."
        raise InputError(f"The target weights add up to {total:.1%}, not 100%. {way_out}")
    return Labels(assets).spread(weights, "the target")


TARGET = Parameter(
    "target",
    "Hold these weights, as nearly as the limits allow.",
    lambda given: checked_weights(given, "target"),
    read=read_weights,
    align=_aligned,
)


@objective("target", "Target", "your own weights", parameters=(TARGET,), rule=True, uses_cg=False)
def own_weights(task: Task) -> Answer:
    weights, budget = task.parameters["target"], budget_of(task.constraints)
    if weights is None:
        raise InputError(f"This objective needs your weights. Give {option('target')}.")
    if abs(weights.sum() - budget) > 1e-12:  # also where some of its assets have no prices yet
        if not weights.sum() > _ROUNDING:
            raise InputError("The target's assets that have prices add up to nothing. Start later.")
        weights = weights * (budget / weights.sum())
    variance = variance_of(task.model).at(weights)
    return Answer(weights, variance, None, False, report_without_cg("none"))
