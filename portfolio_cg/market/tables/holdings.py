"""Read what an investor holds now."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, listing
from portfolio_cg.market.tables.columns import holds_text, percent_columns, read_numbers
from portfolio_cg.market.tables.conventions import Conventions
from portfolio_cg.market.tables.decoding import Source
from portfolio_cg.market.tables.finder import first_table, read_tables
from portfolio_cg.market.tables.headers import check_asset_names, column_names
from portfolio_cg.market.tables.table import Table
from portfolio_cg.market.vocabulary import Role, asset_name, plain, role_of


@dataclass(frozen=True)
class Holdings:
    """Weights as fractions, or numbers of shares, by asset."""

    kind: Literal["weight", "shares"]
    amounts: pd.Series
    warnings: tuple[str, ...] = ()


def read_holdings(source: Source, conventions: Conventions | None = None) -> Holdings:
    """A file of `asset,weight` or `asset,shares`. With both columns, the shares count."""
    conventions = conventions or Conventions()
    warnings: list[str] = []
    table = first_table(read_tables(source, conventions, warnings), warnings)
    names = column_names(table)
    roles = list(map(role_of, names))
    role = Role.SHARES if Role.SHARES in roles else Role.WEIGHT
    if roles.count(role) != 1 or table.width < 2:
        raise InputError(
            f"{table.name} needs the header 'asset,weight' or 'asset,shares', but has "
            f"{listing(filter(None, names)) or 'none'}."
        )
    column = roles.index(role)
    label = _label_column(table, roles, column)
    _check_notes(table, label, column, warnings)

    assets = list(map(asset_name, table.texts(label)))
    values = read_numbers(table, [column], [names[column]], conventions, warnings)
    marked = percent_columns(table, [column], values)[0]
    amounts = values[:, 0]
    if len(assets) > 1 and np.isnan(amounts[-1]) and _is_total(assets[-1]):
        assets, amounts = assets[:-1], amounts[:-1]  # a broker totals the money, not the shares
    if np.isnan(amounts).any():
        at = int(np.isnan(amounts).argmax())
        raise _no_amount(table.place(at), assets[at])
    if _ends_in_total(assets, amounts):
        assets, amounts = assets[:-1], amounts[:-1]
    check_asset_names(assets, table.name)
    if role == Role.SHARES and marked:
        raise InputError(f"{table.name} gives shares in percent. Name that column 'weight'.")
    if role == Role.WEIGHT and not marked:
        headed = any("%" in cells[column] for cells in table.header) and bool(amounts.sum() > 1.5)
        if not headed and abs(amounts.sum() - 100) < 1:
            headed = True
            warnings.append(f"The weights in {table.name} add up to 100, so are read as percent.")
        if not headed and amounts.sum() > 5:
            raise InputError(
                f"The weights in {table.name} add up to {amounts.sum():g}. Write 0.6 or 60%, or "
                "name the column 'shares' if that is what it holds."
            )
        amounts = amounts / 100 if headed else amounts
    kind: Literal["weight", "shares"] = "shares" if role == Role.SHARES else "weight"
    return Holdings(kind, pd.Series(amounts, pd.Index(assets), name=kind), tuple(warnings))


def _label_column(table: Table, roles: list[Role | None], amounts: int) -> int:
    # Beside a Ticker or Symbol, Asset is often the class and Security the long name.
    for column, name in enumerate(column_names(table)):
        if plain(name) in ("ticker", "symbol"):
            return column
    for role in (Role.TICKER, Role.NAME):
        if role in roles:
            return roles.index(role)
    others = [column for column in range(table.width) if column != amounts]
    return next((column for column in others if holds_text(table, column)), others[0])


def _check_notes(table: Table, label: int, amounts: int, warnings: list[str]) -> None:
    """A name without a number may be a holding, which must not go missing unnoticed."""
    for row in table.notes:
        cells = table.sheet.cells(row)
        name = cells[label] if len(cells) == table.width else ""
        if not name or ":" in name or _is_total(name):
            continue
        if " " not in name or cells[amounts]:
            raise _no_amount(table.sheet.place(row), name)
        warnings.append(f"{table.sheet.place(row)} has no number and is skipped ('{name[:30]}').")


def _is_total(name: str) -> bool:
    return role_of(name) == Role.SUMMARY or plain(name).endswith(" total")


def _ends_in_total(assets: list[str], amounts: Floats) -> bool:
    """SUM is a ticker too, so a total must also add up."""
    named = not assets[-1] or _is_total(assets[-1])
    return named and len(assets) > 1 and bool(np.isclose(amounts[-1], amounts[:-1].sum(), 0.01))


def _no_amount(place: str, asset: str) -> InputError:
    return InputError(f"{place}: {asset} has no number. Write 0 if you hold none.")
