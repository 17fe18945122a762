"""Choose among a table's fields, and speak up when the choice is in doubt."""

from itertools import combinations, permutations

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, at_command_line, listing, option, suggestion
from portfolio_cg.market.tables.headers import PRICE_ROLES, RETURN_ROLES, Heading
from portfolio_cg.market.tables.numerals import is_number
from portfolio_cg.market.tables.rows import Rows
from portfolio_cg.market.tables.table import Table
from portfolio_cg.market.vocabulary import Role, plain, role_of


def choose_columns(
    rows: Rows, found: list[Heading], roles: tuple[Role, ...], wanted: str | None
) -> list[Heading]:
    """One column for each asset: the wanted field, or else the best one that has values."""
    table, long = rows.table, rows.tickers is not None
    if found[0].field is None:
        if not long and wanted is None:
            return found
        found = [Heading(heading.column, None, heading.asset) for heading in found]
    fields = list(dict.fromkeys(heading.field or "" for heading in found))
    if wanted is not None:
        chosen = [heading for heading in found if plain(heading.field or "") == plain(wanted)]
        if not chosen:
            raise InputError(f"{table.name} has no column '{wanted}'. {suggestion(wanted, fields)}")
        return chosen
    role = {field: role_of(field) for field in fields}
    usable = [heading for best in roles for heading in found if role[heading.field or ""] == best]
    usable.sort(key=lambda heading: _is_vague(table, heading))
    usable.sort(key=lambda heading: not any(map(is_number, table.sample[heading.column])))
    # One column whose name says nothing, or the wrong thing, is left to the checks on its values.
    if not usable and len(fields) == 1 and role[fields[0]] != Role.OTHER_FIELD:
        usable = found
    if not usable:
        what, other = ("returns", "prices") if roles == RETURN_ROLES else ("closes", "returns")
        reader = option(other) if at_command_line() else f"read_{other}()"
        raise InputError(
            f"{table.name} has no column of {what} among {listing(fields)}. Name one with "
            f"{option('column')}, or give the file to {reader}."
        )
    best: dict[str | None, Heading] = {}
    for heading in usable:
        first = best.setdefault(None if long else heading.asset, heading)
        if first is not heading and first.field == heading.field:
            raise InputError(
                f"{table.name} has several columns '{heading.field}'. Name each after its asset."
            )
    return sorted(best.values(), key=lambda heading: heading.column)


def _is_vague(table: Table, heading: Heading) -> bool:
    """Value may be a position's worth, and Change without a % sign an amount of money."""
    field = heading.field or ""
    if role_of(field) == Role.CHANGE:
        return "%" not in field + "".join(table.sample[heading.column])
    return plain(field) == "value"


def warn_of_other_readings(
    rows: Rows, found: list[Heading], chosen: Heading, warnings: list[str]
) -> None:
    """Say so when the columns could be assets as well as fields, or two fields fit alike."""
    table = rows.table
    if chosen.field is None:
        # NAV and PRICE in capitals may be tickers, and Value is a style.
        names = [heading.asset or "" for heading in found[:12]]
        words = [name for name in names if not name.isupper() and plain(name) != "value"]
        if len(found) > 1 and (prices := [x for x in words if role_of(x) in PRICE_ROLES]):
            warnings.append(
                f"{table.name}: {listing(names, 4)} are read as assets. If they describe one "
                f"asset, add {option('column', prices[0])}."
            )
        return
    others = [each for each in found if each is not chosen and each.asset == chosen.asset]
    fields = [each.field or "" for each in others]
    rivals = [
        each.field
        for each in others
        if role_of(each.field or "") == role_of(chosen.field) and not _is_vague(table, each)
    ]
    if chosen.asset is None and rows.tickers is None and fields and not any(map(role_of, fields)):
        warnings.append(
            f"{table.name} is read as one asset's '{chosen.field}', without {listing(fields)}. "
            f"If those are assets too, rename '{chosen.field}' to its ticker."
        )
    elif rivals:
        warnings.append(
            f"{table.name}: '{chosen.field}' is read, not '{rivals[0]}'. Choose with "
            f"{option('column')}."
        )


def refuse_bare_change(table: Table, found: list[Heading], chosen: Heading) -> None:
    """Beside a price, a change that nothing marks as percent is usually in money."""
    priced = any(role_of(heading.field or "") in PRICE_ROLES for heading in found)
    if priced and role_of(chosen.field or "") == Role.CHANGE and _is_vague(table, chosen):
        raise InputError(
            f"{table.name}: '{chosen.field}' may be in money rather than a return. Give the file "
            f"to {option('prices')}, or confirm with {option('column', chosen.field)}."
        )


def refuse_unknown_fields(table: Table, names: list[str], values: Floats) -> None:
    """Open, high, low and close in a language we do not know must not pass for four assets."""
    if not 4 <= len(names) <= 9:
        return
    bars = values[~np.isnan(values).any(axis=1)][:200].T
    if bars.shape[1] < 10:
        return
    for high, low in permutations(range(len(names)), 2):
        inside = ((bars <= bars[high]) & (bars >= bars[low])).mean(axis=1) > 0.97
        inside[[high, low]] = False
        for one, other in combinations(np.flatnonzero(inside), 2):
            crossings = np.count_nonzero(np.diff(bars[one] > bars[other])) / bars.shape[1]
            if crossings > 0.25 and np.median(bars[low] - 0.85 * bars[high]) > 0:
                raise InputError(
                    f"{table.name} seems to hold one asset's open, high, low and close, with the "
                    f"close in '{names[one]}' or '{names[other]}'. Name it with {option('column')}."
                )
