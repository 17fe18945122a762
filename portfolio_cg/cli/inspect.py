"""The command `inspect`, which shows how a file is read."""

from dataclasses import replace
from enum import StrEnum
from typing import Annotated

import typer

from portfolio_cg.cli import data_options, output
from portfolio_cg.cli.options import Format, FormatOption, flag
from portfolio_cg.cli.shell.paths import at_home
from portfolio_cg.cli.shell.settings import SettingsFile
from portfolio_cg.errors import InputError
from portfolio_cg.market import Conventions, reading_as
from portfolio_cg.provenance import current_run
from portfolio_cg.report import reading as report
from portfolio_cg.report.grid import plain, terminal_section

EXAMPLES = (
    "portfolio-cg inspect prices.csv",
    "portfolio-cg inspect positions.xlsx --kind holdings --config settings.toml",
)
_HOW_TO_REPEAT = "To read such files this way, put these lines in a --config file:"


class FileKind(StrEnum):
    PRICES = "prices"
    RETURNS = "returns"
    HOLDINGS = "holdings"


def inspect(
    file: Annotated[
        str | None, typer.Argument(metavar="FILE", help="Read this file or folder.")
    ] = None,
    kind: Annotated[
        FileKind | None,
        flag("Data", "NAME", "Read it as prices, returns or holdings. Default: detect.", "--kind"),
    ] = None,
    config: data_options.ConfigOption = None,
    column: data_options.Column = None,
    sheet: data_options.Sheet = None,
    decimal: data_options.DecimalMark = None,
    date_order: data_options.DateOrder = None,
    encoding: data_options.Encoding = None,
    percent: data_options.Percent = None,
    log_returns: data_options.LogReturns = False,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Show how a file of prices, returns or holdings is read.

    It also prints the layout that repeats the reading. Correct that, and give it with --config.
    """
    if not file:
        raise InputError("Name the file to inspect, as in: portfolio-cg inspect prices.csv")
    settings = SettingsFile.read(config)
    for_prices = Conventions(
        *(encoding, decimal, date_order, sheet, column, percent, log_returns),
        shared=bool({"encoding", "decimal"} & settings.used),
        layout=settings.layout("prices"),
    )
    # In a settings file, `sheet` is that of the prices.
    typed_sheet = sheet is not None and "sheet" not in settings.used
    holdings_sheet = sheet if typed_sheet else settings.entries.get("holdings_sheet")
    for_holdings = replace(for_prices, sheet=holdings_sheet, layout=settings.layout("holdings"))
    reading = reading_as(at_home(file), kind and kind.value, for_prices, for_holdings)
    if output_format is Format.JSON:
        output.write(report.as_json(reading, current_run()))
    elif output_format is Format.CSV:
        output.write(report.as_csv(reading))
    elif reading.tables:
        sections = (part for grid in report.grids(reading) for part in terminal_section(grid))
        use = "As far as it got, the layout is:" if reading.error else _HOW_TO_REPEAT
        headline = plain(report.headline(reading, kind_given=kind is not None))
        output.show([headline, *sections, plain(""), plain(use)])
        output.write(f"\n{report.layout_lines(reading)}\n")  # never wrapped, so it can be pasted
    output.warn(reading.warnings)
    if reading.error:
        raise InputError(reading.error)
