"""Print a result and write its plot and page, so that a fault in one does not lose the others."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import typer
from rich.console import RenderableType

from portfolio_cg.cli import output
from portfolio_cg.cli.options import (
    AllWarningsOption,
    Format,
    FormatOption,
    PlotOption,
    ReportOption,
)
from portfolio_cg.cli.shell.paths import private_folders, shared_command
from portfolio_cg.provenance import current_run
from portfolio_cg.report.base import Report
from portfolio_cg.report.figures import Chart, save_plot
from portfolio_cg.report.page import Page, save_page


@dataclass(frozen=True)
class Delivery:
    format: FormatOption = Format.TABLE
    report: ReportOption = None
    plot: PlotOption = None
    all_warnings: AllWarningsOption = False

    def warn(self, warnings: Iterable[str]) -> None:
        output.warn(warnings, fold=not self.all_warnings)

    def deliver(self, report: Report, warnings: Iterable[str]) -> None:
        """The data's warnings are left out, since they were printed when it was read."""
        forms = Forms(report.terminal, partial(report.json, current_run()), report.csv)
        hand_over(
            lambda: forms.print(self.format),
            lambda: self.warn(text for text in warnings if text not in report.data.warnings),
            lambda: write_plot(self.plot, report.charts),
            lambda: write_page(self.report, report.page),
        )


def hand_over(*steps: Callable[[], object]) -> None:
    """Take every step, whichever fail. Then explain the faults, and exit as the first demands."""
    faults: dict[str, Exception] = {}  # by message, as a plot and a page may share one
    for step in steps:
        try:
            step()
        except Exception as fault:
            faults.setdefault(repr(fault), fault)
    if statuses := [output.explain(fault) for fault in faults.values()]:
        raise typer.Exit(statuses[0])


@dataclass(frozen=True)
class Forms:
    """One result in each format, made only on demand."""

    table: Callable[[], Iterable[RenderableType]]
    json: Callable[[], str]
    csv: Callable[[], str]

    def print(self, wanted: Format) -> None:
        """If that fails, a table gives way to CSV, and anything else to a file."""
        try:
            if wanted is Format.TABLE:
                output.show(self.table())
            else:
                output.write(self.json() if wanted is Format.JSON else self.csv())
        except output.ReaderLeftError:
            raise
        except output.OutputError as error:
            raise output.OutputError(f"{error} {self._rescue(wanted)}".strip()) from error
        except Exception:
            if not (wanted is Format.TABLE and self._print_csv()):
                output.note(self._rescue(wanted) or "The result could not be put in any format.")
            raise

    def _print_csv(self) -> bool:
        with suppress(Exception):
            output.write(self.csv())
            output.note("The table could not be made, so the result is printed as CSV.")
            return True
        return False

    def _rescue(self, wanted: Format) -> str:
        forms = [(self.json, ".json"), (self.csv, ".csv")]
        for make, suffix in reversed(forms) if wanted is Format.CSV else forms:
            with suppress(Exception):
                return _saved(make(), suffix)
        return ""


def _saved(text: str, suffix: str) -> str:
    """Write a temporary file that only the user can read, and say where it is."""
    from tempfile import NamedTemporaryFile

    with NamedTemporaryFile(prefix="portfolio-cg-", suffix=suffix, delete=False) as file:
        file.write(text.encode(errors="backslashreplace"))
    return f"The result is saved in {file.name}."


def write_plot(path: Path | None, charts: Callable[[], Sequence[Chart]]) -> None:
    if path:
        output.warn(save_plot(path, charts()))
        output.note(f"Wrote {path}")


def write_page(path: Path | None, page: Callable[[], Page]) -> None:
    if path:
        save_page(path, page(), current_run(), shared_command(), private_folders())
        output.note(f"Wrote {path}")
