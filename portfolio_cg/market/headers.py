"""Tell from a table's header which column holds what, and for which asset."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from portfolio_cg.market.table import Table
from portfolio_cg.market.vocabulary import Role, asset_name, is_unit, role_of

PRICE_ROLES = (Role.ADJUSTED, Role.CLOSE, Role.PRICE)
FIELD_ROLES = (*PRICE_ROLES, Role.RETURN, Role.OTHER_FIELD)


@dataclass(frozen=True)
class Heading:
    """A column of numbers. `field` is Close, Volume and so on; either name may be unknown."""

    column: int
    asset: str | None
    field: str | None


def column_names(table: Table) -> list[str]:
    """The header row that names the most columns distinctly. Units are not names."""
    if not table.header:
        return [""] * table.width

    def merit(cells: list[str]) -> tuple[bool, int]:
        names = set(cells) - {""}
        return not all(map(is_unit, names)), len(names)

    names = list(max(reversed(table.header), key=merit))
    names[0] = names[0].removeprefix("# ")  # NumPy writes its header as a comment
    return [re.sub(r"^Unnamed: \d+$", "", asset_name(name)) for name in names]


def column_roles(table: Table, column: int) -> set[Role | None]:
    return {role_of(cells[column]) for cells in table.header}


def headings(table: Table, columns: Sequence[int], names: list[str]) -> list[Heading]:
    """Describe the columns of numbers, whichever way the header spreads fields and assets."""
    rows = [[cells[column] for column in columns] for cells in table.header]
    for row in rows:
        fields = _carried_right(row)
        if _are_fields(fields):
            assets = _asset_row([other for other in rows if other is not row], fields)
            if assets or fields == row:
                found = assets or [None] * len(columns)
                return list(map(Heading, columns, found, fields))
    own = [names[column] for column in columns]
    if _split_name(own[0]) and all(pairs := list(map(_split_name, own))):
        return [Heading(column, *pair) for column, pair in zip(columns, pairs, strict=True) if pair]
    return [Heading(column, name, None) for column, name in zip(columns, own, strict=True)]


def _are_fields(names: list[str]) -> bool:
    """LOW, OPEN and PRICE are tickers too, so one such word among others proves nothing."""
    roles = [role_of(name) for name in names[:40]]
    known = sum(role in FIELD_ROLES for role in roles)
    return (
        Role.ADJUSTED in roles
        or Role.CLOSE in roles
        or known > len(roles) / 2
        or (
            len(roles) <= 3 and Role.PRICE in roles and not names[roles.index(Role.PRICE)].isupper()
        )
    )


def _carried_right(cells: list[str]) -> list[str]:
    """A merged cell names the columns to its right as well."""
    carried = list(cells)
    for position in range(1, len(carried)):
        carried[position] = carried[position] or carried[position - 1]
    return carried


def _asset_row(rows: list[list[str]], fields: list[str]) -> Sequence[str | None] | None:
    for row in reversed(rows):
        assets = _carried_right(row)
        distinct = len(set(zip(assets, fields, strict=True))) == len(fields)
        needed = len(set(fields)) < len(fields)
        named = all(row) and not all(map(is_unit, row)) and not _are_fields(row)
        if assets[0] and distinct and (needed or named):
            return list(map(asset_name, assets))
    return None


def _split_name(name: str) -> tuple[str, str] | None:
    """'AAPL.Close', 'Adj Close_AAPL' or "('Close', 'AAPL')" as the asset and the field."""
    name = re.sub(r"^\('(.*)', '(.*)'\)$", r"\1_\2", name)
    cuts = [(name[: cut.start()], name[cut.end() :]) for cut in re.finditer(r"[._ :]+", name[:80])]
    # The longest field first, so that 'AAPL Adj Close' is not the Close of 'AAPL Adj'.
    for asset, field in cuts + [(after, before) for before, after in reversed(cuts)]:
        role = role_of(field)
        if asset and role in FIELD_ROLES and field.lower() != "value":
            return asset, field
    return None
