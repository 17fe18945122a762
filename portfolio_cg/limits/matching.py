"""Match the investor's limits to the assets by label, and list them as constraints."""

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.errors import InfeasibleError, InputError, counted, listing, option
from portfolio_cg.limits.attributes import Attributes
from portfolio_cg.limits.constraints import (
    AT_LEAST,
    AT_MOST,
    EXACTLY,
    SIDES,
    ActiveBound,
    Band,
    Bound,
    Budget,
    Constraint,
    Distance,
    MaxAssets,
    MaxTrades,
    MinPosition,
    OwnBounds,
    RelativeBound,
    RiskCap,
    Total,
    budget_of,
    in_percent,
    shown_value,
)
from portfolio_cg.limits.labels import Labels
from portfolio_cg.limits.limits import AccountWeights, Limits, lacks_percent_sign, weights_held
from portfolio_cg.risk import MarketIndex, RiskModel, variance_of
from portfolio_cg.severity import grave

_MOST_INVESTED = 5  # times the wealth

ESTIMATED = ("target_return", "max_volatility", "max_tracking_error")
"""The limits that rest on the estimate, and so change with it."""


def constraints_of(
    limits: Limits, model: RiskModel, index: MarketIndex | None = None
) -> list[Constraint]:
    if limits.max_volatility is not None and limits.max_tracking_error is not None:
        raise InputError(
            f"{option('max_volatility')} and {option('max_tracking_error')} are two caps on risk, "
            f"and only one can be kept. Drop one, or keep near the index by {option('max_active')}."
        )
    labels = Labels(model.assets)
    constraints = [_centred(each, index) for each in _standing_constraints(limits, labels)]
    for name in ESTIMATED:
        if (value := getattr(limits, name)) is not None:
            constraints.append(_estimated(name, value, model, index, limits.budget))
    if (weights := weights_held(limits)) is not None:
        held = labels.spread(weights, "the holdings")
        _refuse_forced_sale(limits, float(held.sum()))
        constraints += trading_limits(limits, held, getattr(limits.holdings, "sold_outside", 0))
    elif keys := limits.on_trading:
        which = "A turnover limit" if keys[0] == "max_turnover" else option(keys[0])
        raise InputError(f"{which} needs the weights held now. Give {option('holdings')}.")
    return constraints


def _refuse_forced_sale(limits: Limits, invested: float) -> None:
    """An account's positions pass the budget when more is withdrawn than it has in free cash."""
    of_account = isinstance(limits.holdings, AccountWeights)
    if of_account and limits.no_sell and invested > limits.budget + 1e-4:
        raise InfeasibleError(
            f"The positions are {invested:.2%} of the wealth and the budget is "
            f"{limits.budget:.2%}, as after a withdrawal of more than the free cash. That needs a "
            "sale.\nThis would work:\n  allowing sales, in place of no_sell",
            ["no_sell"],
        )


def trading_limits(limits: Limits, held: Floats, outside: int = 0) -> Iterator[Constraint]:
    """The constraints that are measured from the weights held, beside so many sales `outside`."""
    most = limits.max_trades
    if outside and (limits.no_sell or (most and most < outside)):
        key = "no_sell" if limits.no_sell else "max_trades"
        way = "drop it" if limits.no_sell else f"raise it to {outside} or more"
        raise InputError(
            f"{option('outside', 'sell')} makes {counted(outside, 'sale')}, which {option(key)} "
            f"forbids. Use {option('outside', 'keep')}, or {way}."
        )
    if limits.max_turnover is not None:
        yield turnover_cap(limits.max_turnover, held)
    if limits.no_sell:
        yield RelativeBound("no_sell", AT_LEAST, 0.0, np.arange(len(held)), held)
    if most and most < len(held) + outside:
        yield MaxTrades("max_trades", AT_MOST, most, held, outside)


def _standing_constraints(limits: Limits, labels: Labels) -> list[Constraint]:
    """The constraints that depend on neither the estimate nor the holdings."""
    constraints: list[Constraint] = list(weight_bounds(limits, labels))
    if (width := limits.max_active) is not None:
        every, origin = np.arange(len(labels.assets)), np.zeros(len(labels.assets))
        constraints += [
            ActiveBound("max_active", sense, sense * width, every, origin, width=width)
            for sense in SIDES.values()
        ]
    constraints += _group_limits(limits, labels) if limits.groups else []
    constraints += _attribute_limits(limits, labels)
    if limits.max_leverage is not None:
        origin = np.zeros(len(labels.assets))
        constraints.append(Distance("max_leverage", AT_MOST, limits.max_leverage, origin, 1.0))
    if limits.budget != 1:
        constraints.append(Budget("budget", EXACTLY, limits.budget))
    if limits.max_assets is not None and limits.max_assets < len(labels.assets):
        constraints.append(MaxAssets("max_assets", AT_MOST, limits.max_assets))
    if limits.min_position:
        constraints.append(MinPosition("min_position", AT_LEAST, limits.min_position))
    return constraints


def refreshed(
    constraints: Sequence[Constraint], kept: Mask, model: RiskModel, index: MarketIndex | None
) -> list[Constraint]:
    """The constraints for a new estimate of the `kept` assets."""

    def anew(each: Constraint) -> Constraint:
        if each.name in ESTIMATED:
            return _estimated(each.name, each.value, model, index, budget_of(constraints))
        return each if same_assets else _centred(each.among(kept), index)

    same_assets = kept.all()
    return list(map(anew, constraints))


def _estimated(
    name: str, value: float, model: RiskModel, index: MarketIndex | None, budget: float
) -> Constraint:
    if name == "target_return":
        return return_floor(value, model)
    risk = (
        variance_of(model)
        if name == "max_volatility"
        else _needed(index, name).active_variance(budget)
    )
    return RiskCap(name, AT_MOST, value, risk, model.periods_per_year)


def _centred(constraint: Constraint, index: MarketIndex | None) -> Constraint:
    if not isinstance(constraint, Band):
        return constraint
    index = _needed(index, constraint.key)
    if index.column is not None:
        raise InputError(
            f"{constraint.key} needs the index's weights, and {index.column} is only a series. "
            f"Give {option('relative_to')} its weights, or use {option('max_tracking_error')}."
        )
    return constraint.around(index.weights)


def _needed(index: MarketIndex | None, key: str) -> MarketIndex:
    if index is None:
        raise InputError(f"{key} is measured against an index. Give {option('relative_to')}.")
    return index


def return_floor(annual_return: float, model: RiskModel) -> Total:
    return Total("target_return", AT_LEAST, annual_return, annual_means(model))


def turnover_cap(turnover: float, held: Floats) -> Distance:
    return Distance("max_turnover", AT_MOST, turnover, held, 0.5)


def annual_means(model: RiskModel, purpose: str = "Seeking a return") -> Floats:
    if model.mean is None:
        raise InputError(
            f"{purpose} needs mean returns, and the covariance came without them. "
            f"Add a mean column, or use {option('prices')} or {option('returns')}."
        )
    return np.asarray(model.mean * model.periods_per_year, dtype=float)


def _group_limits(limits: Limits, labels: Labels) -> list[Constraint]:
    groups = {f"groups.{name}": group for name, group in limits.groups.items()}
    rows = labels.memberships({key: group["assets"] for key, group in groups.items()})
    return [
        Total(f"{key}.{side}", sense, group[side], members)
        for (key, group), members in zip(groups.items(), rows, strict=True)
        for side, sense in SIDES.items()
        if side in group
    ]


def _attribute_limits(limits: Limits, labels: Labels) -> list[Constraint]:
    per = dict.fromkeys([*limits.per, *limits.max_per])
    if not (per or limits.exposures):
        return []
    if limits.attributes is None:
        raise InputError(
            f"The limit on {listing([*per, *limits.exposures])} needs a table that gives it for "
            f"each asset. Add {option('attributes')}."
        )
    table = Attributes(limits.attributes, labels.assets)
    found: list[Constraint] = []
    for column in per:
        found += table.category_limits(
            column, limits.per.get(column, {}), limits.max_per.get(column)
        )
    return [*found, *table.exposure_limits(limits.exposures)]


def categories_of(limits: Limits, assets: pd.Index) -> dict[str, list[str]]:
    """Each asset's category in the columns that have limits, or else its sector if all have one."""
    found: dict[str, list[str]] = {}
    if limits.attributes is not None:
        table = Attributes(limits.attributes, assets)
        sectors = [column for column in limits.attributes if "sector" in column.casefold()]
        for column in [*limits.per, *limits.max_per] or sectors[:1]:
            with suppress(InputError):
                found[column] = table.categories(column, column)
    return found


def is_weight_bound(constraint: Constraint) -> bool:
    """Whether `weight_bounds` made it."""
    return type(constraint) in (Bound, OwnBounds)


def weight_bounds(limits: Limits, labels: Labels) -> Iterator[Constraint]:
    """The general bounds, on the assets that have none of their own, and then the others."""
    own = {side: _own_bounds(limits, labels, side) for side in SIDES} if limits.assets else {}
    general = (
        ("long_only", "min", 0.0 if limits.long_only else None),
        ("min_weight", "min", limits.min_weight),
        ("max_weight", "max", limits.max_weight),
    )
    for name, side, value in general:
        if value is not None:
            members = np.arange(len(labels.assets))
            members = np.delete(members, own[side].members) if own else members
            if len(members):
                yield Bound(name, SIDES[side], value, members)
    yield from (each for each in own.values() if len(each.members))


def _own_bounds(limits: Limits, labels: Labels, side: str) -> OwnBounds:
    levels = {asset: entry[side] for asset, entry in limits.assets.items() if side in entry}
    members = labels.distinct_positions(levels, "assets")
    values = np.fromiter(levels.values(), float, len(levels))
    return OwnBounds(f"assets.*.{side}", SIDES[side], 0.0, members, values, list(levels))


def limit_warnings(
    limits: Limits, constraints: Collection[Constraint], indexed: bool
) -> Iterator[str]:
    """Warnings for limits that are valid, but perhaps not what was meant.

    A report against an index, if `indexed`, uses the attributes even where no limit does.
    """
    huge = [(each.key, each.stated) for each in constraints if abs(each.stated) >= 1]
    for asset, sides in limits.assets.items():
        huge += [(f"assets.{asset}.{side}", x) for side, x in sides.items() if abs(x) > 1]
    stated = dict.fromkeys(
        f"{key} = {shown_value(key, x)}" for key, x in huge if lacks_percent_sign(x, _suspect(key))
    )
    if stated:
        yield f"Read as {listing(stated, 3)}. For a percentage, add the % sign."
    if limits.attributes is not None:
        yield from limits.attributes.warnings
    if limits.attributes is not None and not (
        limits.per or limits.max_per or limits.exposures or indexed
    ):
        yield f"The attributes limit nothing yet. Cap a column with {option('max_per')}."
    own = limits.assets.items() if limits.long_only else ()
    if shorted := [asset for asset, entry in own if entry.get("min", 0) < 0]:
        yield f"The negative min of {listing(shorted)} replaces long_only, and allows a short sale."
    held = weights_held(limits)
    if isinstance(held, AccountWeights):
        yield from held.warnings
    elif held is not None:
        total = sum(held.values())
        if total > _MOST_INVESTED:
            yield grave(
                f"The holdings are read as weights, and add up to {total:,.0%}. If they are shares "
                "or values, give them in a file of holdings."
            )
        elif limits.on_trading and abs(total - 1) > 1e-3 and abs(total - limits.budget) > 1e-3:
            yield f"The holdings add up to {total:.1%}, not 100%. The rest is taken as cash."


def _suspect(key: str) -> float:
    """From this size on, a value was more likely meant as a percentage."""
    if not in_percent(key):
        return math.inf
    if key in ("max_active", "max_tracking_error") or key.endswith(".active"):
        return 1
    return 20 if key == "max_leverage" else 2
