"""Check the entries of `[instruments]`, and write the errors that suggest such entries."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from fnmatch import fnmatchcase
from numbers import Real
from typing import Any

from portfolio_cg.errors import InputError, at_command_line, counted, option, suggestion
from portfolio_cg.files import toml_value
from portfolio_cg.market.currencies import checked_currency
from portfolio_cg.market.holdings import folded, match_names

_MOST_CAUSES = 3
_MOST_ENTRIES = 12


@dataclass(frozen=True)
class Instrument:
    """The keys of one entry. `confirmed_close` applies only while it equals the last close."""

    names: tuple[str, ...] = ()
    currency: str | None = None
    lot: int | None = None
    price_scale: float | None = None
    confirmed_close: float | None = None

    def confirms(self, close: float) -> bool:
        return math.isclose(self.confirmed_close or 0, close, rel_tol=1e-5)


@dataclass(frozen=True)
class Instruments:
    """Checked entries by ticker. A key with * is a pattern, which yields to a ticker's own."""

    entries: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @classmethod
    def of(cls, given: object) -> "Instruments":
        if isinstance(given, Instruments):
            return given
        if not isinstance(given := {} if given is None else given, Mapping):
            raise InputError(f"{instruments_title()} must be a table by ticker, not {given!r}.")
        instruments = cls({str(key): _checked(str(key), entry) for key, entry in given.items()})
        instruments.aliases()
        return instruments

    def with_lots(self, lots: Mapping[Any, int | None]) -> "Instruments":
        """These entries, with the given lots in place of their own."""
        added = {str(x): {**self.entries.get(str(x), {}), "lot": lot} for x, lot in lots.items()}
        return Instruments({**self.entries, **added})

    def aliases(self) -> dict[str, str]:
        """The ticker for each of the other names."""
        tickers: dict[str, str] = {}
        for ticker, entry in self.entries.items():
            for name in entry.get("names", ()):
                if tickers.setdefault(name, ticker) != ticker:
                    raise InputError(
                        f"{instruments_title()} gives the name '{name}' to both {tickers[name]} "
                        f"and {ticker}. Keep one."
                    )
        return tickers

    def of_each(self, assets: Iterable[object]) -> list[Instrument]:
        """What is stated of each asset."""
        names = list(map(str, assets))
        if not self.entries:
            return [Instrument()] * len(names)
        stated: list[dict[str, Any]] = [{} for _ in names]
        for pattern in sorted((key for key in self.entries if "*" in key), key=len):
            for name, keys in zip(names, stated, strict=True):
                if fnmatchcase(name.upper(), pattern.upper()):
                    keys |= self.entries[pattern]
        own = {key: key for key in self.entries if "*" not in key}
        own = self.aliases() | own
        found = dict(zip(own, match_names(own, names).tolist(), strict=True))
        # With entries for both MRK and MRK.DE, each of those assets takes only its own.
        exact = {key for key, at in found.items() if at >= 0 and folded(key) == folded(names[at])}
        claimed = {found[key] for key in exact}
        for key, at in found.items():
            if at >= 0 and (at not in claimed or key in exact):
                stated[at] |= self.entries[own[key]]
        return [Instrument(**keys) for keys in stated]

    def misspelt(self, assets: Iterable[object]) -> list[str]:
        """A warning for each entry that matches no asset, but nearly names one without an entry."""
        names, keys = list(map(str, assets)), [key for key in self.entries if "*" not in key]
        found = match_names(keys, names).tolist()
        free = [name for at, name in enumerate(names) if at not in found]
        hints = (
            (key, suggestion(key, free)) for key, at in zip(keys, found, strict=True) if at < 0
        )
        return [
            f"'{key}' in {instruments_title()} is not among the assets. {hint}"
            for key, hint in hints
            if hint.endswith("?")
        ]


def instruments_title() -> str:
    """The table as the user writes it."""
    return "[instruments]" if at_command_line() else "instruments="


def _checked(ticker: str, entry: object) -> dict[str, Any]:
    known, where = [each.name for each in fields(Instrument)], f"{ticker} in {instruments_title()}"
    if not isinstance(entry, Mapping):
        raise InputError(f"{where} must be a table with keys such as currency, not {entry!r}.")
    checked: dict[str, Any] = {}
    for key, value in entry.items():
        if key not in known and isinstance(value, Mapping):
            raise InputError(f'A name with a dot needs quotes: [instruments."{ticker}.{key}"].')
        if key not in known:
            raise InputError(f"Unknown key '{key}' for {where}. {suggestion(key, known)}")
        if key == "names":
            names = value if isinstance(value, list | tuple) else [value]
            if "*" in ticker or not all(type(name) in (str, int) for name in names):
                raise InputError(f"The names of {where} must be a list of texts, for one ticker.")
            checked[key] = tuple(map(str, names))
        elif key == "currency":
            checked[key] = checked_currency(value, f"For {where}, the currency")
        elif isinstance(value, bool) or not (isinstance(value, Real) and 0 < float(value) < 1e15):
            raise InputError(f"The {key} of {where} must be a number above zero, not {value!r}.")
        elif key == "lot" and float(value) % 1:
            raise InputError(f"The lot of {where} must be a whole number of shares, not {value}.")
        else:
            checked[key] = int(float(value)) if key == "lot" else float(value)
    return checked


@dataclass(frozen=True)
class Doubt:
    """Why a figure cannot be trusted. If `condition` holds, these `entries` settle it.

    `remarks` are comments on the entries of the same keys.
    """

    cause: str
    condition: str
    entries: Mapping[str, Mapping[str, object]]
    other_way: str = ""
    remarks: Mapping[str, str] = field(default_factory=dict)


def refusal(doubts: Sequence[Doubt]) -> InputError:
    """One error for the doubts of the first one's kind, ending in the lines that settle them."""
    first = doubts[0]
    alike = list(
        {each.cause: each for each in doubts if each.condition == first.condition}.values()
    )
    text = [each.cause for each in alike[:_MOST_CAUSES]]
    if len(alike) > _MOST_CAUSES:
        text.append(f"The same goes for {counted(len(alike) - _MOST_CAUSES, 'more asset')}.")
    entries = {key: keys for each in alike for key, keys in each.entries.items()}
    text += [first.other_way] * bool(first.other_way)
    if not entries:
        return InputError(" ".join(text))
    shown = dict(list(entries.items())[:_MOST_ENTRIES])
    lines = f"give {option('instruments', shown)}"
    if at_command_line():
        tables = (
            _table_header(key, first.remarks.get(key, ""))
            + "".join(f"\n{k} = {toml_value(x)}" for k, x in keys.items())
            for key, keys in shown.items()
        )
        lines = f"put these lines in a {option('config')} file:\n\n" + "\n".join(tables)
    more = f"\n# and {len(entries) - len(shown):,} more" if len(entries) > len(shown) else ""
    return InputError(" ".join([*text, f"If {first.condition}, {lines}{more}"]))


def _table_header(key: str, remark: str) -> str:
    header = f"[instruments.{key if re.fullmatch('[A-Za-z0-9_-]+', key) else toml_value(key)}]"
    return f"{header}  # {' '.join(remark.split())}" if remark else header
