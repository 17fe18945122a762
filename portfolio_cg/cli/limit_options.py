"""Declare the flags that set limits, and merge them with the limits in files."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from portfolio_cg.cli.options import flag
from portfolio_cg.cli.shell.settings import SettingsFile
from portfolio_cg.errors import InputError, option
from portfolio_cg.limits import (
    COUNT_KEYS,
    NUMBER_KEYS,
    SWITCH_KEYS,
    Limits,
    columns_in_file,
    fraction,
    limits_from,
    limits_in,
)
from portfolio_cg.market import Conventions


def _limit(metavar: str | None, meaning: str, *names: str) -> Any:
    return flag("Limits", metavar, meaning, *names)


Within = Annotated[
    str | None,
    _limit("X", "Trade least, for a risk within X of the least: 1% allows 10.1% for 10%."),
]
Deposit = Annotated[
    str | None, _limit("X", "Add this sum to the holdings' cash, or withdraw it if negative.")
]
KeepCash = Annotated[
    bool, _limit(None, "Leave the holdings' own cash uninvested.", "--keep-cash/--invest-cash")
]


@dataclass(frozen=True)
class LimitFlags:
    long_only: Annotated[
        bool | None, _limit(None, "Forbid short sales.", "--long-only/--allow-short")
    ] = None
    min_weight: Annotated[
        str | None, _limit("X", "Give every asset at least X, as 0.01 or 1%.")
    ] = None
    max_weight: Annotated[str | None, _limit("X", "Give no asset more than X, as 0.1 or 10%.")] = (
        None
    )
    max_assets: Annotated[int | None, _limit("K", "Hold at most K assets.")] = None
    min_position: Annotated[
        str | None, _limit("X", "Hold an asset at X or more, or not at all.")
    ] = None
    target_return: Annotated[
        str | None, _limit("X", "Ask for a mean return of at least X a year.")
    ] = None
    max_volatility: Annotated[
        str | None,
        _limit("X", "Cap the volatility at X a year. The objective variance then seeks return."),
    ] = None
    max_tracking_error: Annotated[
        str | None, _limit("X", "Cap the tracking error to the index at X a year.")
    ] = None
    max_active: Annotated[str | None, _limit("X", "Keep each weight within X of the index's.")] = (
        None
    )
    max_leverage: Annotated[
        str | None, _limit("X", "Cap the sum of absolute weights; 130/30 is 1.6.")
    ] = None
    budget: Annotated[
        str | None, _limit("X", "Let the weights add up to X, and keep the rest as cash.")
    ] = None
    holdings: Annotated[
        Path | None, _limit("FILE", "Read what you hold now, as weights or a broker's export.")
    ] = None
    max_turnover: Annotated[
        str | None, _limit("X", "Cap half the sum of changes from the holdings.")
    ] = None
    no_sell: Annotated[
        bool | None, _limit(None, "Only buy: no holding is reduced.", "--no-sell/--allow-sell")
    ] = None
    max_trades: Annotated[int | None, _limit("K", "Change at most K positions.")] = None
    attributes: Annotated[
        Path | None, _limit("FILE", "Read a table by asset, with columns such as sector.")
    ] = None
    max_per: Annotated[
        list[str] | None, _limit("COLUMN=X", "Cap each value of an attribute, as in sector=25%.")
    ] = None
    limits: Annotated[
        Path | None, _limit("FILE", "Read limits and groups from TOML. A flag overrides them.")
    ] = None

    def given(self, conventions: Conventions, settings: SettingsFile) -> Limits:
        """The limits in files, overridden by the flags. The holdings file is not yet read."""
        stored = limits_in(self.limits, conventions) if self.limits else Limits()
        if entries := settings.limits():
            own = limits_from(entries, settings.path or "", conventions)
            # A limits file that is typed wins over the settings, and one that they name does not.
            typed = self.limits is not None and "limits" not in settings.used
            keys = [key for key in entries if not typed or _is_unset(stored, key)]
            stored = replace(stored, **{key: getattr(own, key) for key in keys})
        changes: dict[str, Any] = {
            key: fraction(value, option(key)) if key in NUMBER_KEYS else value
            for key in (*NUMBER_KEYS, *SWITCH_KEYS, *COUNT_KEYS)
            if (value := getattr(self, key)) is not None
        }
        if self.attributes is not None:
            changes["attributes"] = columns_in_file(self.attributes, conventions)
        caps = dict(map(_column_and_cap, self.max_per or ()))
        return replace(stored, **changes, max_per={**stored.max_per, **caps})


def _is_unset(limits: Limits, key: str) -> bool:
    value, default = getattr(limits, key), getattr(Limits(), key)
    return value is None if default is None else bool(value == default)


def _column_and_cap(text: str) -> tuple[str, float]:
    column, _, cap = text.rpartition("=")
    if not column.strip():
        raise InputError(f"--max-per takes a column and a cap, as in sector=25%, not '{text}'.")
    return column.strip(), fraction(cap, f"--max-per {column}")
