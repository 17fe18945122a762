"""Choose among a table's fields, and speak up when the choice is in doubt."""

import re

import numpy as np

from portfolio_cg.errors import InputError, at_command_line, listing, option, suggestion
from portfolio_cg.market.cells import currency_of, is_number
from portfolio_cg.market.tables.headers import PRICE_ROLES, RETURN_ROLES, SIDE_ROLES, Heading
from portfolio_cg.market.tables.rows import Rows
from portfolio_cg.market.tables.table import Table
from portfolio_cg.market.vocabulary import Role, is_per_unit, plain, role_of
from portfolio_cg.severity import grave

_FUND_VALUE = r"nav|nab|net ?asset ?value"


def choose_columns(
    rows: Rows, found: list[Heading], roles: tuple[Role, ...], wanted: str | None
) -> list[Heading]:
    """One column for each asset: the wanted field, or else the best one that has values."""
    table, long = rows.table, rows.tickers is not None
    if found[0].field is None:
        return found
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
    if not usable and len(fields) == 1 and role[fields[0]] not in SIDE_ROLES:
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
    """Value may be a position's worth, and Change without a % sign an amount of money.

    Beside a price per unit, NAV is the whole fund's.
    """
    field = heading.field or ""
    if role_of(field) == Role.CHANGE:
        return "%" not in field + "".join(table.sample[heading.column])
    if re.match(_FUND_VALUE, plain(field)) and not is_per_unit(field):
        return any(is_per_unit(cell) for cells in table.header for cell in cells)
    return plain(field) == "value"


def warn_of_lost_assets(
    rows: Rows, found: list[Heading], chosen: list[Heading], warnings: list[str]
) -> None:
    """Name the assets of which no column was chosen, as when an export's header cell failed."""
    kept = {each.asset for each in chosen}
    lost = {each.asset: each.field for each in found if each.asset and each.asset not in kept}
    if lost and rows.tickers is None:
        cases = listing(f"{asset} (only '{field}')" for asset, field in lost.items())
        warnings.append(
            grave(f"{rows.table.name}: left out for want of a '{chosen[0].field}' column: {cases}.")
        )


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
    unproven = plain(chosen.field) == "value" or not any(map(role_of, fields))
    if chosen.asset is None and rows.tickers is None and fields and unproven:
        warnings.append(
            grave(
                f"{table.name} is read as one asset's '{chosen.field}', without {listing(fields)}. "
                f"If those are assets too, rename '{chosen.field}' to its ticker."
            )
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


def factors_of(found: list[Heading], chosen: list[Heading]) -> list[Heading]:
    """The cumulative factors that turn the chosen prices into adjusted ones."""
    role = {field: role_of(field or "") for field in {heading.field for heading in found}}
    unadjusted = {each.asset for each in chosen if role[each.field] != Role.ADJUSTED}
    kinds = (Role.DIVISOR, Role.MULTIPLIER)
    return [each for each in found if role[each.field] in kinds and each.asset in unadjusted]


def warn_of_unused_factors(
    table: Table, found: list[Heading], chosen: Heading, warnings: list[str]
) -> None:
    if chosen.field is None or role_of(chosen.field) == Role.ADJUSTED:
        return
    for each in found:
        if role_of(each.field or "") == Role.PAYOUT and _has_payments(table, each.column):
            warnings.append(
                f"{table.name}: '{each.field}' is not added to '{chosen.field}', so each payment "
                "counts as a loss. For total returns, add a column 'Adj Close'."
            )
        if role_of(each.field or "") == Role.FACTOR and len(table.coded(each.column)[1]) > 1:
            warnings.append(
                grave(
                    f"{table.name}: '{each.field}' is not applied, since vendors differ on what it "
                    f"means. If '{chosen.field}' is unadjusted, add a column 'Adj Close'."
                )
            )


def _has_payments(table: Table, column: int) -> bool:
    return any(re.search("[1-9]", cell) for cell in table.coded(column)[1])


def currencies(
    rows: Rows, names: list[str], assets: list[str], chosen: list[Heading]
) -> dict[str, str]:
    """Each asset's currency: from a column of them, a sign in the cells, or the header."""
    table = rows.table
    listed = [at for at in table.words if role_of(names[at]) == Role.CURRENCY][:1]
    if rows.tickers is None and len(assets) > 1:
        listed = []
    if not listed and len(table.header) < 2 and not _has_marks(table, names, chosen):
        return {}
    signs = {
        column: currency_of(next(filter(None, table.sample[column][::-1]), ""))
        for column in {heading.column for heading in chosen}
    }
    found = [signs[each.column] or _in_header(table, each.column, names) for each in chosen]
    if listed or (rows.tickers is not None and signs[chosen[0].column]):
        codes = np.zeros(len(table.rows), np.intp) if rows.tickers is None else rows.tickers[0]
        lasts = np.empty(len(assets), dtype=np.intp)
        lasts[codes] = table.rows
        cells = table.cells_of(lasts.tolist(), listed or [chosen[0].column])
        found = [cell.strip() if listed else currency_of(cell) for cell in cells]
    return {asset: code for asset, code in zip(assets, found, strict=True) if code}


def _has_marks(table: Table, names: list[str], chosen: list[Heading]) -> bool:
    """A quick look, which spares a table of bare numbers the search of each column."""
    cells = "".join(cell for each in chosen for cell in table.sample[each.column])
    return bool(re.search(r"[^\d.,e-]", cells) or re.search(r"[)\]]", "".join(names)))


def _in_header(table: Table, column: int, names: list[str]) -> str | None:
    """As in 'Close (GBp)', or in a row of units. A bare EUR among the names is an asset."""
    for cells in table.header:
        unit = cells[column] if cells[column] != names[column] else ""
        if cells[column].endswith((")", "]")):
            unit = re.split(r"[(\[]", cells[column][:-1])[-1]
        code = currency_of(f"1 {unit}") if 0 < len(unit) < 4 and is_number(f"1 {unit}") else None
        if code:
            return code
    return None
