"""Read a labelled covariance matrix, with the mean returns if the file has them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from portfolio_cg.errors import InputError, listing, option
from portfolio_cg.market.cells import Conventions, Source
from portfolio_cg.market.tables.columns import decimal_marks, read_numbers
from portfolio_cg.market.tables.finder import find_tables, first_table, read_sheets
from portfolio_cg.market.tables.headers import check_asset_names, column_names
from portfolio_cg.market.tables.layout import PriceLayout
from portfolio_cg.market.tables.table import Table
from portfolio_cg.market.vocabulary import Role, asset_name, role_of


def read_covariance(
    source: Source, conventions: Conventions | None = None
) -> tuple[pd.DataFrame, pd.Series | None]:
    """The matrix, its columns in the order of its rows, and the `mean` column or row.

    The matrix's `attrs` hold the warnings. Symmetry and definiteness are not checked here.
    """
    layout = PriceLayout.of(replace(conventions or Conventions(), layout=None))
    warnings: list[str] = []
    sheets = read_sheets(source, layout, warnings)
    table = first_table(find_tables(sheets, layout, warnings), warnings)
    names = column_names(table)
    label = _label_column(table, names)
    labels = list(map(asset_name, table.texts(label)))
    check_asset_names(labels, table.name)
    known = {name.casefold() for name in labels}
    columns = [
        column
        for column, name in enumerate(names)
        if column != label
        and (name.casefold() in known or (any(table.sample[column]) and column not in table.words))
    ]
    heads = _spelt_like([names[column] for column in columns], labels)
    check_asset_names(heads, f"The header of {table.name}")
    mean_column, mean_row = _extra(heads, labels, Role.MEAN), _extra(labels, heads, Role.MEAN)
    total = _extra(labels, heads, Role.SUMMARY)
    if total is not None:
        warnings.append(f"{table.place(labels.index(total))} is a summary and is skipped.")
    assets = [name for name in labels if name not in (mean_row, total)]
    _require_square(table, assets, [name for name in heads if name != mean_column])

    marks = decimal_marks(table, columns, layout, warnings)
    values = read_numbers(table, columns, names, marks, warnings)
    frame = pd.DataFrame(values, pd.Index(labels), pd.Index(heads))
    matrix = frame.loc[assets, assets]
    mean = frame.loc[assets, mean_column] if mean_column else None
    if mean_row and mean is None:
        mean = frame.T.loc[assets, mean_row]
    _refuse_missing(table, matrix if mean is None else matrix.assign(**{" mean": mean}))
    if len(matrix) > 1 and (np.diag(matrix) == 1).all():
        warnings.append(
            f"{table.name} has ones on its diagonal, like correlations, so every asset counts as "
            "equally risky. Multiply each entry by the two standard deviations."
        )
    matrix.attrs = {"warnings": tuple(warnings)}
    return matrix, mean


def _label_column(table: Table, names: list[str]) -> int:
    """The column at either side whose cells are the header's names."""
    known = {name.casefold() for name in names if name}
    sides = dict.fromkeys([*range(min(3, table.width)), table.width - 1])
    matches = {c: sum(asset_name(x).casefold() in known for x in table.sample[c]) for c in sides}
    best = max(matches, key=matches.__getitem__)
    if not matches[best] or table.width < 2:
        raise InputError(
            f"{table.name} is not a labelled covariance matrix: the header and the first column "
            f"must name the same assets. For a history, use {option('prices')} or "
            f"{option('returns')}."
        )
    return best


def _spelt_like(heads: list[str], labels: list[str]) -> list[str]:
    exact, folded = set(labels), {label.casefold(): label for label in labels}
    return [head if head in exact else folded.get(head.casefold(), head) for head in heads]


def _extra(names: list[str], others: list[str], role: Role) -> str | None:
    """A name on one side only that has this role. On both sides it would be an asset."""
    assets = set(others)
    return next((name for name in names if name not in assets and role_of(name) == role), None)


def _require_square(table: Table, rows: list[str], columns: list[str]) -> None:
    for lacking, names, others in (("column", rows, set(columns)), ("row", columns, set(rows))):
        if lone := [name for name in names if name not in others]:
            raise InputError(
                f"{table.name} is not square: it has no {lacking} for {listing(lone)}. "
                "Give every asset a row and a column; only 'mean' may be extra."
            )


def _refuse_missing(table: Table, frame: pd.DataFrame) -> None:
    rows, columns = np.nonzero(np.isnan(frame.to_numpy()))
    if len(rows):
        raise InputError(
            f"{table.name} has a missing value (NaN) in row {frame.index[rows[0]]}, column "
            f"{frame.columns[columns[0]].strip()}. Fill in the whole matrix."
        )
