"""Hand a report to the user: to standard output, and to the files that were asked for."""

from collections.abc import Iterable
from dataclasses import dataclass

from portfolio_cg.cli import output
from portfolio_cg.cli.options import Format, FormatOption, PlotOption, ReportOption, command_line
from portfolio_cg.report.base import Report
from portfolio_cg.report.figures import save_plot
from portfolio_cg.report.page import save_page
from portfolio_cg.report.text import to_json


@dataclass(frozen=True)
class Delivery:
    format: FormatOption = Format.TABLE
    report: ReportOption = None
    plot: PlotOption = None

    def warn(self, warnings: Iterable[str]) -> None:
        output.warn(warnings)

    def deliver(self, report: Report, warnings: Iterable[str]) -> None:
        """The result comes before the files, so that a bad path does not lose it."""
        if self.format is Format.JSON:
            output.write(to_json(report.document()))
        elif self.format is Format.CSV:
            output.write(report.csv())
        else:
            output.show(report.terminal())
        self.warn(text for text in warnings if text not in report.data.warnings)
        if self.plot:
            save_plot(self.plot, report.charts())
            output.note(f"Wrote {self.plot}")
        if self.report:
            save_page(self.report, report.page(command_line()))
            output.note(f"Wrote {self.report}")
