"""Declare the flags of output and parallel work, and let a dataclass stand for a group of flags."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from portfolio_cg.report.figures import plot_format
from portfolio_cg.report.page import check_page_name

OUTPUT = "Output"  # the heading of the flags whose files are written, not read


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"


def flag(panel: str, metavar: str | None, meaning: str, *names: str) -> Any:
    """`meaning` is a sentence. FILE or DIR in `metavar` makes the flag expand `~` and globs."""
    return typer.Option(*names, metavar=metavar, help=meaning, rich_help_panel=panel)


def _checked_plot(path: Path | None) -> Path | None:
    if path is not None:
        plot_format(path)  # refuse now, not after a long run
    return path


def _checked_report(path: Path | None) -> Path | None:
    if path is not None:
        check_page_name(path)
    return path


FormatOption = Annotated[
    Format, flag(OUTPUT, "NAME", "Print a table, or every figure as json or csv.", "--format")
]
ReportOption = Annotated[
    Path | None,
    typer.Option(
        "--report",
        metavar="FILE",
        help="Write a self-contained .html page.",
        callback=_checked_report,
        rich_help_panel=OUTPUT,
    ),
]
PlotOption = Annotated[
    Path | None,
    typer.Option(
        "--plot",
        metavar="FILE",
        help="Draw the charts to a .png, .svg or .pdf file.",
        callback=_checked_plot,
        rich_help_panel=OUTPUT,
    ),
]
AllWarningsOption = Annotated[
    bool, flag(OUTPUT, None, "Show every warning, not only the worst few.", "--all-warnings")
]
JobsOption = Annotated[
    int, flag("Parallel", "N", "Use N processes, or one for each core if N is -1.", "--jobs")
]
SchedulerOption = Annotated[
    str | None, flag("Parallel", "ADDRESS", "Run on this Dask cluster.", "--scheduler")
]


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each dataclass parameter as flags; hand the command the object."""

    @functools.wraps(command)
    def run(**values: Any) -> None:
        _call(command, values)

    flags = [flag.replace(kind=inspect.Parameter.KEYWORD_ONLY) for flag in _flags(command)]
    run.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    run.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return run


def _is_group(parameter: inspect.Parameter) -> bool:
    return isinstance(parameter.annotation, type) and dataclasses.is_dataclass(parameter.annotation)


def _flags(target: Callable[..., object]) -> Iterator[inspect.Parameter]:
    for parameter in inspect.signature(target).parameters.values():
        yield from _flags(parameter.annotation) if _is_group(parameter) else [parameter]


def _call(target: Callable[..., object], values: dict[str, Any]) -> object:
    return target(
        **{
            name: _call(parameter.annotation, values) if _is_group(parameter) else values[name]
            for name, parameter in inspect.signature(target).parameters.items()
        }
    )
