"""Check the investor's `Limits`, and keep them in the investor's own terms."""

import reprlib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from itertools import compress
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from portfolio_cg.errors import InputError, counted, listing, option, suggestion
from portfolio_cg.limits.attributes import columns_of
from portfolio_cg.market import Holdings, read_ratio
from portfolio_cg.provenance import (
    Recorded,
    options_of,
    run_of,
)

if TYPE_CHECKING:
    from portfolio_cg.market import Held

NUMBER_KEYS = (
    "min_weight",
    "max_weight",
    "target_return",
    "max_leverage",
    "max_turnover",
    "budget",
    "min_position",
    "max_volatility",
    "max_tracking_error",
    "max_active",
)
COUNT_KEYS = ("max_assets", "max_trades")
SWITCH_KEYS = ("long_only", "no_sell")


class AccountWeights(dict[Any, float]):
    """Holdings from an account or a file, whose reader has dealt with any cash.

    `sold_outside` counts the holdings outside the assets that are to be sold. `warnings` are those
    that nobody has shown yet.
    """

    sold_outside = 0
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, repr=False)
class Limits(Recorded):
    """Limits on a portfolio. With none, it is fully invested and short sales are unbounded.

    The arguments are the keys of a limits file, and become attributes of the same names. Weights
    are fractions of the wealth, so 0.25 is 25%.

    Args:
        long_only: Whether short sales are forbidden.
        min_weight: The least weight of every asset.
        max_weight: The greatest weight of every asset.
        target_return: The least mean return, per year.
        max_leverage: The greatest sum of absolute weights. A 130/30 fund has 1.6.
        max_turnover: The greatest turnover, which is half the sum of absolute changes from the
            holdings.
        holdings: What is held now: weights by asset, or what `read_holdings` gives. Shares are
            valued at the last of the prices that `estimate` was given; `value_holdings` takes other
            prices.
        assets: Bounds on single assets, as in `{"ELM": {"min": 0.02, "max": 0.05}}`.
        groups: Bounds on groups, as in `{"trees": {"assets": ["ALDER", "ELM"], "max": 0.5}}`.
        budget: The sum of the weights. The rest is cash.
        max_assets: The greatest number of assets held.
        min_position: The least size of a weight that is not zero.
        max_volatility: The greatest volatility, per year and in sample. The default objective then
            seeks the highest return.
        attributes: A file or a table by asset, with columns such as sector or beta.
        max_per: A cap on each value of an attribute, as in `{"sector": 0.25}`.
        per: A `min`, a `max` or an `active` band for each value of an attribute, as in
            `{"sector": {"active": 0.05, "Energy": {"max": 0.1}}}`.
        exposures: Bounds on the weighted sum of an attribute, as in `{"beta": {"max": 0.9}}`.
        max_tracking_error: The greatest tracking error to the index, per year and in sample.
        max_active: The greatest difference between an asset's weight and the index's.
        no_sell: Whether every weight must stay at or above its holding.
        max_trades: The greatest number of weights that differ from the holdings.

    Attributes:
        on_trading: The names of the limits in force that are measured from the holdings.

    Raises:
        InputError: A value cannot be used, or a table such as `groups` has an unknown key.

    Example:
        >>> limits = pcg.Limits(long_only=True, max_weight=0.3)
        >>> limits
        Limits(long_only=True, max_weight=0.3)
        >>> print(pcg.optimize(pcg.bundled_model(), limits).weights.max())
        0.3
    """

    long_only: bool = False
    min_weight: float | None = None
    max_weight: float | None = None
    target_return: float | None = None
    max_leverage: float | None = None
    max_turnover: float | None = None
    holdings: "Mapping[Any, float] | pd.Series[float] | Holdings | None" = None
    assets: Mapping[Any, Mapping[str, float]] = field(default_factory=dict)
    groups: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    budget: float = 1.0
    max_assets: int | None = None
    min_position: float | None = None
    max_volatility: float | None = None
    attributes: Any = field(default=None, repr=False)
    max_per: Mapping[str, float] = field(default_factory=dict)
    per: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    exposures: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    max_tracking_error: float | None = None
    max_active: float | None = None
    no_sell: bool = False
    max_trades: int | None = None

    def __post_init__(self) -> None:
        for key in SWITCH_KEYS:
            if not isinstance(value := getattr(self, key), bool | np.bool_):
                raise InputError(f"{key} must be true or false, not {value!r}.")
        checked: dict[str, object] = {
            key: fraction(value, key)
            for key in NUMBER_KEYS
            if (value := getattr(self, key)) is not None
        }
        if not isinstance(self.holdings, AccountWeights | Holdings | None):
            checked["holdings"] = {
                asset: fraction(weight, f"holdings.{asset}")
                for asset, weight in table(self.holdings, "holdings").items()
            }
        for section in ("assets", "exposures"):
            checked[section] = {
                name: _range(entry, f"{section}.{name}", ("min", "max"))
                for name, entry in table(getattr(self, section), section).items()
            }
        checked["per"] = {
            column: _by_category(entry, f"per.{column}")
            for column, entry in table(self.per, "per").items()
        }
        checked["max_per"] = {
            column: fraction(cap, f"max_per.{column}")
            for column, cap in table(self.max_per, "max_per").items()
        }
        if self.attributes is not None:
            checked["attributes"] = columns_of(self.attributes)
        for key in COUNT_KEYS:
            if (count := getattr(self, key)) is not None:
                checked[key] = _count(count, key)
        if self.budget is None:
            checked["budget"] = 1.0
        checked["groups"] = {
            name: _group(entry, f"groups.{name}")
            for name, entry in table(self.groups, "groups").items()
        }
        for key, value in checked.items():
            object.__setattr__(self, key, value)
        self._check_ranges()

    @property
    def on_trading(self) -> list[str]:
        """The keys of the limits that are measured from the holdings."""
        given = self.max_turnover is not None, self.no_sell, self.max_trades
        return list(compress(("max_turnover", "no_sell", "max_trades"), given))

    def __repr__(self) -> str:
        short = reprlib.Repr()
        short.maxdict, short.maxlevel, short.maxstring = 3, 3, 60
        stated = (f"{key}={short.repr(x)}" for key, x in _stated(self).items())
        return f"Limits({', '.join(stated)})"

    def _as_options(self, name: str) -> Mapping[str, Any]:
        return limit_options(self)

    def _inputs(self) -> Mapping[str, str]:
        parts = run_of(self.attributes), run_of(self.holdings), run_of(self)
        return {path: digest for each in parts for path, digest in each.inputs.items()}

    def _check_ranges(self) -> None:
        for key in ("budget", "min_position", "max_active"):
            if (value := getattr(self, key) or 0) < 0:
                raise InputError(f"{option(key)} must be zero or more, not {value:g}.")
        for key, usual in (("max_volatility", "12%"), ("max_tracking_error", "3%")):
            if (cap := getattr(self, key)) is not None and cap <= 0:
                raise InputError(f"{option(key)} must be above zero, as in {usual}.")


def _stated(limits: Limits) -> dict[str, Any]:
    """The limits that differ from their defaults. A table by asset is described in a few words."""
    values = {each.name: getattr(limits, each.name) for each in fields(limits)}
    if isinstance(held := limits.holdings, Holdings):
        values["holdings"] = f"{counted(len(held.amounts), 'position')} by {held.kind}"
    if limits.attributes is not None:
        values["attributes"] = limits.attributes.source or f"columns {listing(limits.attributes)}"
    values |= {key: bool(values[key]) or None for key in SWITCH_KEYS}
    values["budget"] = None if limits.budget == 1 else limits.budget
    return {key: x for key, x in values.items() if x is not None and (x != {} or key == "holdings")}


def limit_options(limits: Limits) -> dict[str, Any]:
    """The limits that are set, as options of a run record."""
    held = (
        {} if not isinstance(limits.holdings, Holdings) else options_of("holdings", limits.holdings)
    )
    return {**_stated(limits), **held}


def weights_held(limits: Limits) -> "Mapping[Any, float] | None":
    """The weights held now, once `with_held` has matched any `Holdings` to the assets."""
    assert not isinstance(limits.holdings, Holdings | pd.Series)
    return limits.holdings


def _count(value: object, key: str) -> int:
    if isinstance(value, str) and value.strip().isdecimal():
        value = int(value)
    if type(value) is bool or not isinstance(value, Integral) or value < 1:
        raise InputError(f"{option(key)} must be a whole number from 1, not {value!r}.")
    return int(value)


def with_held(limits: Limits, held: "Held", *, warn: bool = False) -> Limits:
    """The limits, measured from these holdings. With `warn`, a result repeats their warnings."""
    weights = (
        held.weights if held.account is None or held.weights is not None else held.account.weights
    )
    assert weights is not None
    holdings = AccountWeights(weights.items())
    holdings.sold_outside, holdings.warnings = held.sold, held.warnings if warn else ()
    return replace(limits, holdings=holdings)


def keeping_cash(limits: Limits, share: float) -> Limits:
    """The limits with a budget that leaves at least this share of the wealth in cash."""
    keep_cash = option("keep_cash", True)
    if limits.holdings is None:
        raise InputError(f"{keep_cash} keeps the cash of the holdings. Give {option('holdings')}.")
    if limits.budget > 1:
        raise InputError(f"{option('budget')} borrows, and {keep_cash} keeps cash. Drop one.")
    if share >= 1 - 1e-12:
        raise InputError(
            f"With {keep_cash} there is nothing to invest. Drop it, or add {option('deposit')}."
        )
    return replace(
        limits, budget=1 - share if limits.budget == 1 else min(limits.budget, 1 - share)
    )


def without_own_bound(limits: Limits, name: str) -> Limits:
    """The limits as if a key such as `assets.PGAS.min` had never been written."""
    label, _, side = name.removeprefix("assets.").rpartition(".")
    assets = {
        asset: {key: x for key, x in sides.items() if (str(asset), key) != (label, side)}
        for asset, sides in limits.assets.items()
    }
    return replace(limits, assets={asset: sides for asset, sides in assets.items() if sides})


class _Percentage(float):
    """A number that was written with its % sign."""


def fraction(value: object, name: str) -> float:
    """A finite number, which text may give as `0.1` or as `10%`."""
    number = read_ratio(value, name)
    signed = "%" in value if isinstance(value, str) else type(value) is _Percentage
    if abs(number) > 1e15:
        raise InputError(f"{name} is too large to work with: {value}. Leave it out, or lower it.")
    return _Percentage(number) if signed else number


def lacks_percent_sign(value: float, suspect_from: float) -> bool:
    """Whether a `fraction` is so large that it was probably meant as a percentage."""
    return abs(value) >= suspect_from and type(value) is not _Percentage


def basis_points(value: object, name: str) -> float:
    """From a number of basis points, or from text, which may also be a percentage."""
    if isinstance(value, str):
        value = round(read_ratio(value, name) * (10_000 if "%" in value else 1), 10)
    if not (isinstance(value, Real) and 0 <= float(value) < 10_000):
        raise InputError(f"{name} must be from 0 to under 10,000 (10 means 0.1%), not {value}.")
    return float(value)


def table(value: object, name: str) -> dict[Any, Any]:
    if isinstance(value, pd.Series) and value.index.has_duplicates:
        repeated = listing(value.index[value.index.duplicated()].unique())
        raise InputError(f"{name} lists {repeated} more than once. Keep one entry.")
    if not isinstance(value, Mapping | pd.Series):
        raise InputError(f"{name} must be a table of names and values, not {type(value).__name__}.")
    return dict(value.items())


def refuse_unknown_keys(entry: Mapping[str, Any], known: Collection[str], where: str) -> None:
    for key in entry:
        if key not in known:
            raise InputError(f"Unknown key '{key}' in {where}. {suggestion(key, known)}")


def _range(value: object, name: str, known: Collection[str]) -> dict[str, Any]:
    entry = table(value, name)
    for key, inner in entry.items():
        if key not in known and isinstance(inner, Mapping):
            section, _, label = name.partition(".")
            raise InputError(f'A name with a dot needs quotes in {section}: "{label}.{key}".')
    refuse_unknown_keys(entry, known, name)
    sides = {
        side: fraction(entry[side], f"{name}.{side}")
        for side in ("min", "max", "active")
        if entry.get(side) is not None
    }
    if not sides:
        raise InputError(f"{name} sets no limit. Give it a min or a max.")
    if sides.get("active", 0) < 0:
        raise InputError(f"{name}.active must be zero or more, as in 5%.")
    return sides


def _by_category(value: object, name: str) -> dict[str, Any]:
    """The sides that every category has, and a table of sides for each that has its own."""
    entry, known = table(value, name), ("min", "max", "active")
    own = {key: x for key, x in entry.items() if isinstance(x, Mapping)}
    general = {key: x for key, x in entry.items() if key not in own}
    sides = _range(general, name, known) if general or not own else {}
    return sides | {key: _range(x, f"{name}.{key}", known) for key, x in own.items()}


def _group(value: object, name: str) -> dict[str, Any]:
    sides = _range(value, name, ("assets", "min", "max"))
    members = table(value, name).get("assets")
    listed = isinstance(members, Iterable) and not isinstance(members, str | Mapping)
    assets = tuple(members) if listed else ()  # type: ignore[arg-type]
    if not assets:
        raise InputError(f'{name} needs a list of members, such as assets = ["UNVR", "ICBP"].')
    return {"assets": assets, **sides}
