"""Flags that several commands share, and the way to declare a group of flags once."""

import dataclasses
import functools
import inspect
import shlex
import sys
from collections.abc import Callable, Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from portfolio_cg.errors import InputError
from portfolio_cg.report.figures import plot_format


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"


def flag(panel: str, metavar: str | None, meaning: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=meaning, rich_help_panel=panel)


def _checked_plot(path: Path | None) -> Path | None:
    if path is not None:
        plot_format(path)  # refuse now, not after a long run
    return path


def _checked_report(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"Cannot write the report to {path}: its name must end in .html.")
    return path


FormatOption = Annotated[
    Format,
    typer.Option("--format", help="json and csv give every figure.", rich_help_panel="Output"),
]
ReportOption = Annotated[
    Path | None,
    typer.Option(
        "--report",
        metavar="FILE",
        help="Write a self-contained .html page.",
        callback=_checked_report,
        rich_help_panel="Output",
    ),
]
PlotOption = Annotated[
    Path | None,
    typer.Option(
        "--plot",
        metavar="FILE",
        help="Draw a .png, .svg or .pdf.",
        callback=_checked_plot,
        rich_help_panel="Output",
    ),
]
JobsOption = Annotated[
    int,
    typer.Option(
        "--jobs",
        metavar="N",
        help="Processes to use; -1 is one a core.",
        rich_help_panel="Parallel",
    ),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on this Dask cluster.",
        rich_help_panel="Parallel",
    ),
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


def command_line() -> str:
    """The command as typed, quoted so that it can be pasted into a shell."""
    return shlex.join(["portfolio-cg", *sys.argv[1:]])
