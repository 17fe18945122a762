"""Tell from a table's header which column holds what, and for which asset."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from portfolio_cg.errors import InputError, listing
from portfolio_cg.market.tables.table import Table
from portfolio_cg.market.vocabulary import Role, asset_name, is_logarithm, is_unit, role_of

PRICE_ROLES = (Role.ADJUSTED, Role.CLOSE, Role.PRICE, Role.BID)
RETURN_ROLES = (Role.RETURN, Role.LOG_RETURN, Role.CHANGE)
_VALUE_ROLES = (*PRICE_ROLES, *RETURN_ROLES)
UNADJUSTED_FIRST = (*PRICE_ROLES[1:], Role.ADJUSTED)
SIDE_ROLES = (Role.OTHER_FIELD, Role.DIVISOR, Role.MULTIPLIER, Role.FACTOR, Role.PAYOUT)
FIELD_ROLES = (*_VALUE_ROLES, *SIDE_ROLES)
_UNNAMED = re.compile(r"Unnamed: \d+(?:_level_\d)?|__index_level_\d__")


@dataclass(frozen=True)
class ValueColumn:
    """A column of numbers. `field` is Close, Volume and so on; either name may be unknown."""

    column: int
    asset: str | None
    field: str | None


def column_names(table: Table) -> list[str]:
    """The header row that names the most columns distinctly. Units are not names."""
    if not table.header:
        return [""] * table.width

    def rank(cells: list[str]) -> tuple[bool, int, bool, bool]:
        names = set(cells) - {""}
        role = role_of(cells[0])
        return not all(map(is_unit, names)), len(names), role == Role.TICKER, role is not None

    names = max(table.header[::-1], key=rank).copy()
    names[0] = names[0].removeprefix("# ")  # NumPy writes its header as a comment
    return list(map(asset_name, names))


def as_written(name: str) -> str:
    """A header cell without the marks that pandas and polars give a repeated or empty one."""
    if not name[-1:].isdigit() and not name.endswith("__"):
        return name
    repeat = re.fullmatch(r"(.*)(?:\.|_duplicated_)\d+", name[:100])
    if repeat and (role_of(repeat[1]) or "_duplicated_" in name):
        return repeat[1]
    return "" if _UNNAMED.fullmatch(name) else name


def check_asset_names(assets: list[str], place: str) -> None:
    if "" in assets:
        raise InputError(f"{place}: asset number {assets.index('') + 1} has no name. Give it one.")
    if len(set(assets)) < len(assets):
        repeated = [name for name, count in Counter(assets).items() if count > 1]
        raise InputError(f"{place} names {listing(repeated)} more than once. Keep one of each.")


def column_roles(table: Table, column: int) -> set[Role | None]:
    return {role_of(cells[column]) for cells in table.header}


def value_columns(table: Table, columns: Sequence[int], names: list[str]) -> list[ValueColumn]:
    """Describe the columns of numbers, whichever way the header spreads fields and assets."""
    own = [names[column] for column in columns]
    paired = _paired(columns, own, _bracketed)
    if len({each.field for each in paired}) < len(paired):
        return paired
    rows = [[cells[column] for column in columns] for cells in table.header]
    for at, row in enumerate(rows):
        fields = _carried_right(row)
        if _are_fields(fields):
            above = zip(table.header[:at], rows, strict=False)
            others = [(each, _is_setting(cells[0], each)) for cells, each in above]
            assets = _asset_row(others + [(each, False) for each in rows[at + 1 :]], fields)
            if assets or fields == row:
                found = assets or [None] * len(columns)
                return list(map(ValueColumn, columns, found, fields))
    readings = [_paired(columns, own, partial(_split_name, side=side)) for side in (1, -1)]
    for paired in sorted(readings, key=lambda each: sum(_like_ticker(x.field or "") for x in each)):
        roles = set(map(role_of, {each.field or "" for each in paired}))
        # Unless some asset has several fields, a name without a field is an asset too.
        several = len({each.asset for each in paired}) < len(paired)
        if roles & set(_VALUE_ROLES) and (len(paired) == len(own) or several):
            return paired
    return [ValueColumn(column, name, None) for column, name in zip(columns, own, strict=True)]


def could_be_fields(names: list[str], of_returns: bool) -> bool:
    """Whether some name may mean more than an asset. A lone column is an asset under any name."""
    if len(names) == 1:
        return is_logarithm(names[0])
    # Value, Low and Volume are also the names of styles, whose returns are no fields.
    idle = (None, *PRICE_ROLES, Role.OTHER_FIELD) if of_returns else (None,)
    fields = [_split_name(name, side)[1] for name in names[:2] for side in (1, -1)]
    unnamed = any(map(_UNNAMED.fullmatch, names))
    fields += fields_of_others(names).values()
    return unnamed or any(role_of(name) not in idle for name in names + fields)


def fields_of_others(names: list[str]) -> dict[str, str]:
    """The field of each name that is another name and a field, as 'AAPL Volume' beside 'AAPL'."""
    known = set(names)
    splits = ((x, *_split_name(x, side)) for x in names if not x.isalnum() for side in (1, -1))
    return {name: field for name, asset, field in splits if asset and asset in known}


def divisor_in(text: str) -> int:
    """A header's divisor: 100 for percent, 10,000 for basis points, and 1 for 'Bond 5%' or BP."""
    if re.search(r"(?:[(\[]|\bin |^(?=bps))(?:bps?|(?i:basis points))\b", text):
        return 10_000
    return 100 if re.search(r"(?i)(?<!\d)(?<!\d )(?:%|\bper ?cent\b)", text) else 1


def _paired(
    columns: Sequence[int], names: list[str], split: Callable[[str], tuple[str, str]]
) -> list[ValueColumn]:
    """The columns whose names split into an asset and a field, if nearly all do."""
    if 3 * sum(all(split(name)) for name in names[:30]) < 2 * len(names[:30]):
        return []
    pairs = zip(columns, map(split, names), strict=True)
    return [ValueColumn(column, *pair) for column, pair in pairs if all(pair)]


def _bracketed(name: str) -> tuple[str, str]:
    """The asset and field of 'Close (AAPL)'; else empty."""
    match = re.fullmatch(r"(.+?) ?[(\[](.+)[)\]]", name[:200])
    role = role_of(match[1]) if match else None
    if not match or role not in FIELD_ROLES or role != role_of(name) or is_unit(match[2]):
        return "", ""
    return match[2], match[1]


def _are_fields(names: list[str]) -> bool:
    """Whether the names are fields. LOW and OPEN are also tickers, and Value is a style."""
    words = list(dict.fromkeys(names[:: max(1, len(names) // 100)]))
    known = {word: role for word in words if (role := role_of(word)) in (*FIELD_ROLES, Role.SHARES)}
    spelt_out = {role for word, role in known.items() if not _like_ticker(word)}
    values = {word for word, role in known.items() if role in _VALUE_ROLES}
    if {word.lower() for word in values} == {"value"} and len(known) < len(words):
        return False  # styles, as in Value, Growth, Dividend and Volume
    if spelt_out & {Role.ADJUSTED, Role.CLOSE} or "volume" in map(str.lower, words):
        return True
    telling = "PRC" in known or ("HIGH" in known and len(known) >= 4)
    like_tickers = not (spelt_out or telling or (values and len(words) == 1))
    return 2 * len(known) > len(words) and not like_tickers and (bool(values) or len(known) >= 3)


def _like_ticker(word: str) -> bool:
    return len(word) <= 4 and word.isupper() and word.isascii()


def _carried_right(cells: list[str]) -> list[str]:
    """Fill empty cells from the left, as a merged cell names the columns to its right."""
    carried = list(cells)
    for position in range(1, len(carried)):
        carried[position] = carried[position] or carried[position - 1]
    return carried


def _is_setting(label: str, row: list[str]) -> bool:
    """Whether a row is a setting, as 'Period,D' is. 'Date,AAPL' may name an asset."""
    plain_label = label in ("", row[0]) or label.lower() == "date"
    return not plain_label and role_of(label) not in (Role.TICKER, Role.NAME)


def _asset_row(
    rows: list[tuple[list[str], bool]], fields: list[str]
) -> Sequence[str | None] | None:
    """The header row that names the assets. Each row comes with whether it is a setting."""
    for row, setting in reversed(rows):
        assets = _carried_right(row)
        distinct = len(set(zip(assets, fields, strict=True))) == len(fields)
        needed = len(set(fields)) < len(fields)
        named = all(row) and not all(map(is_unit, row)) and not _are_fields(row)
        if assets[0] and distinct and (needed or (named and not setting)):
            return list(map(asset_name, assets))
    return None


def _split_name(name: str, side: int) -> tuple[str, str]:
    """The asset and field of 'AAPL.Close' (side 1) or 'Close_AAPL' (side -1); else empty."""
    name = re.sub(r"^\('(.*)', '(.*)'\)$", r"\1_\2", name)
    cuts = [
        (name[: cut.start()], name[cut.end() :]) for cut in re.finditer(r" - |[._ :]+", name[:80])
    ]
    # The longest field first, so that 'AAPL Adj Close' is not the Close of 'AAPL Adj'.
    for cut in cuts[::side]:
        asset, field = cut[::side]
        if role_of(field) in FIELD_ROLES and field.lower() != "value":
            return asset, field
    return "", ""
