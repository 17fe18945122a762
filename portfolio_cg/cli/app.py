"""Assemble the commands, and turn our errors into a message and an exit status."""

import gc
import importlib
import io
import sys
from collections.abc import Callable, Iterable
from functools import cache
from typing import Annotated

import typer

from portfolio_cg.cli import output
from portfolio_cg.cli.shell.command import Command, ExpertCommand, Group
from portfolio_cg.cli.shell.status import STATUS
from portfolio_cg.errors import command_line_wording
from portfolio_cg.provenance import recording
from portfolio_cg.version import __version__

COMMANDS = (
    "risk",
    "optimize",
    "frontier",
    "backtest",
    "allocate",
    "inspect",
    "fetch",
    "example",
    "bench",
    "methods",
)
_FOR_RESEARCHERS = ("bench",)
_INTERRUPTED = 130


def _print_version(asked: bool) -> None:
    if asked:
        output.write(f"portfolio-cg {__version__}\n")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Find exact minimum-risk portfolios by conjugate gradients.

    Start with `portfolio-cg optimize`. Each command has its own --help.
    """


def build_app(commands: Iterable[str] = COMMANDS) -> typer.Typer:
    """Each command is the function of its own name in the module of that name."""
    app = typer.Typer(
        cls=Group,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in commands:
        module = importlib.import_module(f"portfolio_cg.cli.{name}")
        kind = ExpertCommand if name in _FOR_RESEARCHERS else Command
        app.command(name, cls=kind, epilog="\n".join(module.EXAMPLES))(getattr(module, name))
    return app


def main() -> None:
    try:
        _run(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except Exception as error:
        sys.exit(output.explain(error))


def _run(arguments: list[str]) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name the terminal cannot encode
    # Loading only the command that was asked for keeps start-up short.
    asked = tuple(name for name in arguments[:1] if name in COMMANDS)
    with command_line_wording(), STATUS.shown(), recording():
        _program(asked or COMMANDS)(arguments, prog_name="portfolio-cg")


@cache
def _program(commands: tuple[str, ...]) -> Callable[..., object]:
    # Modules live to the end, so collecting garbage among them, now or at exit, is wasted time.
    gc.disable()
    try:
        return typer.main.get_command(build_app(commands))
    finally:
        gc.freeze()
        gc.enable()
