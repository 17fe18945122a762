"""Choose among a table's fields, such as Close and Adj Close, and warn of a doubtful choice."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from portfolio_cg.errors import (
    InputError,
    LayoutError,
    at_command_line,
    listing,
    option,
    suggestion,
)
from portfolio_cg.market.cells import currency_of, is_number
from portfolio_cg.market.tables.headers import (
    PRICE_ROLES,
    RETURN_ROLES,
    SIDE_ROLES,
    UNADJUSTED_FIRST,
    ValueColumn,
)
from portfolio_cg.market.tables.plan import PricePlan
from portfolio_cg.market.tables.table import Table
from portfolio_cg.market.vocabulary import Role, is_per_unit, plain, role_of
from portfolio_cg.severity import grave

_FUND_VALUE = r"nav|nab|net ?asset ?value"


def choose_values(roles: tuple[Role, ...], plan: PricePlan, warnings: list[str]) -> PricePlan:
    """The phase that chooses each asset's column: the user's, or the first of `roles` it has."""
    if plan.numbers[0].field is None:
        chosen = list(plan.numbers)
    else:
        chosen = _stated_columns(plan)
        # A choice of the adjusted close is for the history. Orders still need the traded one.
        if not chosen or (roles == UNADJUSTED_FIRST and is_adjusted(chosen[0])):
            chosen = _best_columns(plan, roles)
        chosen = _one_for_each_asset(plan, chosen)
    _warn_of_lost_assets(plan, chosen, warnings)
    if plan.layout.wanted is None:
        _warn_of_other_readings(plan, chosen[0], warnings)
    factors = _factors_of(plan.numbers, chosen) if roles == PRICE_ROLES else []
    return replace(plan, chosen=chosen, factors=factors)


def is_adjusted(column: ValueColumn) -> bool:
    return role_of(column.field or "") == Role.ADJUSTED


def _stated_columns(plan: PricePlan) -> list[ValueColumn]:
    """The columns of the field that the user gave by name, or by one of its columns."""
    found, wanted = plan.numbers, plan.layout.wanted
    if wanted is None:
        return []
    if isinstance(wanted, str):
        if named := [each for each in found if plain(each.field or "") == plain(wanted)]:
            return named
        if plan.layout.flags.column is not None or wanted not in plan.names:
            way = suggestion(wanted, dict.fromkeys(each.field for each in found))
            raise InputError(f"{plan.table.name} has no column '{wanted}'. {way}")
    at = plan.position("value", wanted)
    one = next((each for each in found if each.column == at), ValueColumn(at, None, plan.names[at]))
    return [one] if one.asset is None else [each for each in found if each.field == one.field]


def _best_columns(plan: PricePlan, roles: tuple[Role, ...]) -> list[ValueColumn]:
    """The columns with one of the roles, the best first. One without numbers comes last."""
    table, found = plan.table, list(plan.numbers)
    fields = list(dict.fromkeys(each.field or "" for each in found))
    role = {field: role_of(field) for field in fields}
    usable = [each for best in roles for each in found if role[each.field or ""] == best]
    usable.sort(key=lambda each: _is_vague(table, each))
    usable.sort(key=lambda each: not any(map(is_number, table.sample[each.column])))
    # One column whose name says nothing, or the wrong thing, is left to the checks on its values.
    if not usable and len(fields) == 1 and role[fields[0]] not in SIDE_ROLES:
        usable = found
    if not usable:
        what, other = ("returns", "prices") if roles == RETURN_ROLES else ("closes", "returns")
        reader = option(other) if at_command_line() else f"read_{other}()"
        unknown = next((field for field in fields if field and role[field] is None), None)
        raise LayoutError(
            f"{table.name} has no column of {what} among {listing(fields)}. Name one with "
            f"{option('column')}, or give the file to {reader}.",
            f"column '{unknown}' holds them",
            value=unknown,
        )
    return usable


def _one_for_each_asset(plan: PricePlan, ranked: list[ValueColumn]) -> list[ValueColumn]:
    """Each asset's first column, in the table's order."""
    best: dict[str | None, ValueColumn] = {}
    for each in ranked:
        first = best.setdefault(each.asset if plan.ticker is None else None, each)
        if first is not each and first.field == each.field:
            raise LayoutError(
                f"{plan.table.name} has several columns '{each.field}'. Name each after its asset.",
                "only the first is needed",
                value=first.column + 1 if each.asset is None else None,
            )
    return sorted(best.values(), key=lambda each: each.column)


def _is_vague(table: Table, column: ValueColumn) -> bool:
    """Whether a field's name may mean something other than a price or a return.

    Value may be a position's worth, Change without % a sum, and a bare NAV the whole fund's.
    """
    field = column.field or ""
    if role_of(field) == Role.CHANGE:
        return "%" not in field + "".join(table.sample[column.column])
    if re.match(_FUND_VALUE, plain(field)) and not is_per_unit(field):
        return any(is_per_unit(cell) for cells in table.header for cell in cells)
    return plain(field) == "value"


def _warn_of_lost_assets(plan: PricePlan, chosen: list[ValueColumn], warnings: list[str]) -> None:
    """Name the assets of which no column was chosen, as when an export's header cell failed."""
    kept = {each.asset for each in chosen}
    lost = {x.asset: x.field for x in plan.numbers if x.asset and x.asset not in kept}
    if lost and plan.tickers is None:
        cases = listing(f"{asset} (only '{field}')" for asset, field in lost.items())
        warnings.append(
            grave(f"{plan.table.name}: left out for want of a '{chosen[0].field}' column: {cases}.")
        )


def _warn_of_other_readings(plan: PricePlan, chosen: ValueColumn, warnings: list[str]) -> None:
    """Warn when the columns could be assets as well as fields, or two fields fit alike."""
    table, found, settled = plan.table, plan.numbers, plan.layout.shape or plan.layout.assets
    if chosen.field is None:
        # NAV and PRICE in capitals may be tickers, and Value is a style.
        names = [each.asset or "" for each in found[:12]]
        words = [name for name in names if not name.isupper() and plain(name) != "value"]
        prices = [x for x in words if role_of(x) in PRICE_ROLES]
        if len(found) > 1 and prices and not settled:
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
    if plan.shape == "single" and fields and unproven and not settled:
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


def refuse_bare_change(plan: PricePlan, chosen: ValueColumn) -> None:
    """Refuse a change beside a price that nothing marks as percent: it is usually in money."""
    if role_of(chosen.field or "") != Role.CHANGE or not _is_vague(plan.table, chosen):
        return
    if any(role_of(each.field or "") in PRICE_ROLES for each in plan.numbers):
        raise LayoutError(
            f"{plan.table.name}: '{chosen.field}' may be in money rather than a return. Give the "
            f"file to {option('prices')}, or confirm with {option('column', chosen.field)}.",
            "it is a return",
            value=chosen.field,
        )


def _factors_of(found: Sequence[ValueColumn], chosen: list[ValueColumn]) -> list[ValueColumn]:
    """The cumulative factors that turn the chosen prices into adjusted ones."""
    role = {field: role_of(field or "") for field in {each.field for each in (*found, *chosen)}}
    unadjusted = {each.asset for each in chosen if role[each.field] != Role.ADJUSTED}
    kinds = (Role.DIVISOR, Role.MULTIPLIER)
    return [each for each in found if role[each.field] in kinds and each.asset in unadjusted]


def warn_of_unused_factors(plan: PricePlan, chosen: ValueColumn, warnings: list[str]) -> None:
    """Name the payments and the adjustment factors that the chosen price leaves out."""
    table = plan.table
    if chosen.field is None or is_adjusted(chosen):
        return
    for each in plan.numbers:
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


def currency_column(plan: PricePlan) -> int | None:
    """The column that gives each row's currency, in a table whose rows have one asset each."""
    listed = (at for at in plan.table.words if role_of(plan.names[at]) == Role.CURRENCY)
    return next(listed, None) if len(plan.chosen) == 1 else None


def currencies(plan: PricePlan, assets: list[str], chosen: Sequence[ValueColumn]) -> dict[str, str]:
    """Each asset's currency: from a column of them, a sign in the cells, or the header."""
    table, names = plan.table, plan.names
    listed = [column for column in [currency_column(plan)] if column is not None]
    if not listed and len(table.header) < 2 and not _has_marks(table, names, chosen):
        return {}
    signs = {
        column: currency_of(next(filter(None, table.sample[column][::-1]), ""))
        for column in {each.column for each in chosen}
    }
    found = [signs[each.column] or _in_header(table, each.column, names) for each in chosen]
    if listed or (plan.tickers is not None and signs[chosen[0].column]):
        codes = np.zeros(len(table.rows), np.intp) if plan.tickers is None else plan.tickers[0]
        lasts = np.empty(len(assets), dtype=np.intp)
        lasts[codes] = table.rows
        cells = table.cells_of(lasts.tolist(), listed or [chosen[0].column])
        found = [cell.strip() if listed else currency_of(cell) for cell in cells]
    return {asset: code for asset, code in zip(assets, found, strict=True) if code}


def _has_marks(table: Table, names: list[str], chosen: Sequence[ValueColumn]) -> bool:
    """Whether any cell or name could show a currency. It spares a search of each column."""
    cells = "".join(cell for each in chosen for cell in table.sample[each.column])
    return bool(re.search(r"[^\d.,e-]", cells) or re.search(r"[)\]]", "".join(names)))


def _in_header(table: Table, column: int, names: list[str]) -> str | None:
    """The currency in 'Close (GBp)' or in a row of units. A bare EUR as a name is an asset."""
    for cells in table.header:
        unit = cells[column] if cells[column] != names[column] else ""
        if cells[column].endswith((")", "]")):
            unit = re.split(r"[(\[]", cells[column][:-1])[-1]
        code = currency_of(f"1 {unit}") if 0 < len(unit) < 4 and is_number(f"1 {unit}") else None
        if code:
            return code
    return None
