"""Show how a file was read, as tables, JSON and CSV."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import pandas as pd

from portfolio_cg.errors import counted
from portfolio_cg.market import Reading, TableReading, layout_as_toml
from portfolio_cg.provenance import RunRecord
from portfolio_cg.report.grid import Grid
from portfolio_cg.report.text import json_text, to_csv

_MOST_TABLES = 3
_MOST_ROWS = 20
_LONGEST_CELL = 30
_LONGEST_RUN = 6


def headline(reading: Reading, kind_given: bool) -> str:
    verdict = "is refused" if reading.error else "is read"
    return f"The file {verdict} as {reading.kind}." + (
        "" if kind_given else " If it holds something else, say so with --kind."
    )


def grids(reading: Reading) -> Iterator[Grid]:
    """The columns and the skipped lines of the first few tables, and then the values."""
    for table in reading.tables[:_MOST_TABLES]:
        if table.columns:
            yield _columns(table)
        if table.skipped:
            title = "Lines that are skipped" if table.columns else f"Lines of {table.name}"
            yield _cut(title, ("Line", "Text"), list(_runs(table.skipped)), 2)
    if reading.values is not None:
        values = reading.values.dropna(axis=1, how="all")
        header = ["Asset", *(str(name).replace("_", " ").capitalize() for name in values)]
        rows = [[str(name), *map(_figure, row)] for name, *row in values.itertuples()]
        many = len(reading.tables) > _MOST_TABLES
        origin = f" from all {len(reading.tables):,} tables" if many else ""
        yield _cut(f"What is read{origin}", header, rows, 1)


def _columns(table: TableReading) -> Grid:
    rows = [
        (str(x.number), _short(x.header), x.use or "-", _short(x.first), _short(x.last))
        for x in table.columns
    ]
    if len(rows) > _MOST_ROWS:  # the columns in use must not be the ones cut off
        rows.sort(key=lambda row: row[2] == "-")
    header = ("Column", "Header", "Taken for", "First row", "Last row")
    return _cut(f"{table.name}: {counted(table.rows, 'row')}", header, rows, 5)


def _runs(skipped: Mapping[int, str]) -> Iterator[tuple[str, str]]:
    """The lines, but only the start of a long run, such as a second table."""
    for _, group in groupby(enumerate(skipped), key=lambda pair: pair[1] - pair[0]):
        run = [line for _, line in group]
        shown = run[:_LONGEST_RUN] if run[_LONGEST_RUN + 1 :] else run
        yield from ((str(line), _short(skipped[line], 70)) for line in shown)
        if shown != run:
            yield "", f"... and all to line {run[-1]}"


def _cut(title: str, header: Sequence[str], rows: Sequence[Sequence[str]], words: int) -> Grid:
    more = len(rows) - _MOST_ROWS
    note = f"And {more:,} more; --format json lists them all." if more > 0 else ""
    return Grid(title, header, rows[:_MOST_ROWS], note, words)


def _short(text: str, longest: int = _LONGEST_CELL) -> str:
    return text if len(text) <= longest else f"{text[: longest - 3]}..."


def _figure(value: object) -> str:
    if value is None or value is pd.NA or value != value:
        return "-"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def layout_lines(reading: Reading) -> str:
    """The layout as a settings file has it. That of prices serves returns too."""
    return layout_as_toml("holdings" if reading.kind == "holdings" else "prices", reading.layout)


def as_csv(reading: Reading) -> str:
    """The values alone, a row for each asset."""
    if reading.values is None:
        return ""
    return to_csv(["asset", *reading.values], reading.values.itertuples())


def as_json(reading: Reading, run: RunRecord | None = None) -> str:
    tables = [
        {
            "name": table.name,
            "rows": table.rows,
            "columns": [column._asdict() for column in table.columns],
            "skipped": [{"line": line, "text": text} for line, text in table.skipped.items()],
            "layout": table.layout,
        }
        for table in reading.tables
    ]
    values = None if reading.values is None else reading.values.reset_index(names="asset")
    return json_text(
        {
            "kind": reading.kind,
            "tables": tables,
            "values": None if values is None else values.to_dict("records"),
            "layout": reading.layout,
            "toml": layout_lines(reading) + "\n",
            "warnings": list(reading.warnings),
            "error": reading.error,
        },
        run,
    )
