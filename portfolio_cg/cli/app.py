"""Assemble the commands, and turn our errors into a message and an exit status."""

import gc
import importlib
import io
import sys
from collections.abc import Iterable, Sequence
from typing import Annotated

import typer

from portfolio_cg.cli import output
from portfolio_cg.errors import PortfolioError, command_line_wording

COMMANDS = ("optimize", "frontier", "backtest", "allocate", "fetch", "example", "bench", "methods")
_LIST_FLAGS = ("--tickers", "--prices")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        output.write(f"portfolio-cg {version('portfolio-cg')}\n")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Exact minimum-variance portfolios by conjugate gradients.

    Start with: portfolio-cg optimize
    """


def build_app(commands: Iterable[str] = COMMANDS) -> typer.Typer:
    """Each command is the function of its own name in the module of that name."""
    app = typer.Typer(
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in commands:
        module = importlib.import_module(f"portfolio_cg.cli.{name}")
        epilog = "\n\n".join(["Examples:", *module.EXAMPLES])
        app.command(name, epilog=epilog)(getattr(module, name))
    return app


def repeat_list_flags(arguments: Sequence[str]) -> list[str]:
    """Rewrite `--tickers A B` as `--tickers A --tickers B`, the only list typer parses."""
    rewritten: list[str] = []
    flag = None
    for argument in arguments:
        if argument.startswith("-") and argument != "-":
            name = argument.partition("=")[0]
            flag = name if name in _LIST_FLAGS else None
        elif flag and rewritten[-1] != flag:
            rewritten.append(flag)
        rewritten.append(argument)
    return rewritten


def main() -> None:
    arguments = repeat_list_flags(sys.argv[1:])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name the terminal cannot encode
    # Loading only the command that was asked for keeps start-up short.
    asked = [name for name in arguments[:1] if name in COMMANDS]
    # Modules live to the end, so collecting garbage among them, now or at exit, is wasted time.
    gc.disable()
    app = build_app(asked or COMMANDS)
    gc.freeze()
    gc.enable()
    try:
        with command_line_wording():
            app(arguments, prog_name="portfolio-cg")
    except PortfolioError as error:
        output.fail(error)
        sys.exit(error.exit_status)
    except MemoryError:
        output.fail("Out of memory. Use fewer assets or a shorter range of dates.")
        sys.exit(1)
