"""The command `methods`, which lists the CG rules and line searches."""

from portfolio_cg.cli import output
from portfolio_cg.cli.options import Format, FormatOption

EXAMPLES = ("portfolio-cg methods", "portfolio-cg methods --format json")


def methods(output_format: FormatOption = Format.TABLE) -> None:
    """List the CG rules and line searches, with formula and source."""
    from portfolio_cg.report import methods as report
    from portfolio_cg.report.grid import terminal_section

    if output_format is Format.TABLE:
        output.show(part for grid in report.grids() for part in terminal_section(grid))
    else:
        output.write(report.as_json() if output_format is Format.JSON else report.as_csv())
