"""Write and read the units record, which has each asset's currency and its traded close.

`fetch` writes one beside its CSV. An entry counts only while the table still has the price that it
was written for, so an edit cannot make it mislead.
"""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from portfolio_cg.errors import listing, option
from portfolio_cg.market.closes import Closes
from portfolio_cg.market.currencies import currencies_in_words, mixed_or_minor
from portfolio_cg.market.history import DateLike, when, within
from portfolio_cg.provenance import note_input
from portfolio_cg.severity import grave

_FORMAT = 1
_SUFFIX = ".units.json"


@dataclass(frozen=True)
class Entry:
    """An asset's last `price` in the table, its `date`, and the unadjusted `close` of that day."""

    currency: str | None
    date: str
    price: float
    close: float

    def describes(self, price: object) -> bool:
        return isinstance(price, float) and math.isclose(price, self.price, rel_tol=1e-6)


def record_of(prices: pd.DataFrame, closes: pd.DataFrame, currencies: Mapping[Any, str]) -> str:
    """The record as JSON. `closes` has the rows and columns of `prices`."""
    entries = {}
    for asset, column, traded in zip(prices, prices.to_numpy().T, closes.to_numpy().T, strict=True):
        if len(rows := (column > 0).nonzero()[0]):
            last = float(column[rows[-1]])
            close = float(traded[rows[-1]]) if traded[rows[-1]] > 0 else last
            entry = Entry(currencies.get(asset), when(prices.index, rows[-1]), last, close)
            entries[str(asset)] = asdict(entry)
    return json.dumps({"format": _FORMAT, "assets": entries}, indent=1) + "\n"


def record_path(table: Path) -> Path:
    return table.parent / (table.stem + _SUFFIX)


def entries_of(text: str) -> dict[str, Entry]:
    record = json.loads(text)
    if record["format"] != _FORMAT:
        raise ValueError("a later format")
    return {
        asset: Entry(
            keys["currency"] and str(keys["currency"]),
            str(keys["date"]),
            float(keys["price"]),
            float(keys["close"]),
        )
        for asset, keys in record["assets"].items()
    }


def lost_without_record(record: str) -> list[str]:
    """Warnings for prices that are written with no record beside them."""
    entries, warnings = entries_of(record), []
    way = f"Use {option('output')} FILE, which keeps that in a second file."
    codes = currencies_in(entries)
    if mixed_or_minor(codes.values()):
        units = currencies_in_words(codes)
        warnings.append(grave(f"The CSV does not say that its prices are in {units}. {way}"))
    cases = [
        f"{asset} ({each.price:.6g} against {each.close:.6g})"
        for asset, each in entries.items()
        if not math.isclose(each.price, each.close, rel_tol=1e-3)
    ]
    if cases:
        warnings.append(
            grave(
                f"The last prices are adjusted, and orders need those that were traded: "
                f"{listing(cases, 3)}. {way}"
            )
        )
    return warnings


def entries_beside(
    sources: Iterable[str | PathLike[str]], prices: pd.DataFrame, warnings: list[str]
) -> dict[str, Entry]:
    """The entries of the records beside these files that still describe the prices."""
    entries: dict[str, Entry] = {}
    for source in (Path(each) for each in sources if each != "-"):
        paths = sorted(source.glob(f"*{_SUFFIX}")) if source.is_dir() else [record_path(source)]
        for path in filter(Path.is_file, paths):
            try:
                note_input(path, content := path.read_bytes())
                found = entries_of(content.decode())
                outdated = [x for x in found if x in prices and not _matches(found[x], prices[x])]
            except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
                warnings.append(grave(f"{path} cannot be read. Fetch the prices again."))
                continue
            if outdated:
                warnings.append(
                    f"The prices of {listing(outdated, 3)} have changed since {path.name} was "
                    "written, so its units are not used. Fetch them again, or delete it."
                )
            entries |= {x: each for x, each in found.items() if x in prices and x not in outdated}
    return entries


def currencies_in(entries: Mapping[str, Entry]) -> dict[str, str]:
    return {asset: each.currency for asset, each in entries.items() if each.currency}


def _matches(entry: Entry, prices: "pd.Series[float]") -> bool:
    return entry.describes(prices.get(pd.Timestamp(entry.date)))


def with_traded_closes(
    closes: Closes, entries: Mapping[str, Entry], end: DateLike | None
) -> Closes:
    """The closes, with each adjusted last price put back to the one that was traded."""
    if not entries:
        return closes
    prices, adjusted = within(closes.prices, None, end).copy(), list(closes.only_adjusted)
    for asset, entry in entries.items():
        last = prices[asset].last_valid_index()
        if last == pd.Timestamp(entry.date):
            prices[asset] = (prices[asset] * (entry.close / entry.price)).round(10)
        elif isinstance(last, pd.Timestamp) and last < pd.Timestamp(entry.date):
            adjusted.append(asset)
    return replace(closes, prices=prices, only_adjusted=adjusted)
