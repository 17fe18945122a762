"""Typer's commands, with our help, with lists after one flag, and with paths expanded."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from typer.core import TyperCommand, TyperGroup

from portfolio_cg.cli.options import OUTPUT
from portfolio_cg.cli.shell.help import help_text
from portfolio_cg.cli.shell.paths import at_home, matches
from portfolio_cg.errors import InputError, listing

# Typer's contexts and parameters are click's in old releases and its own in new ones, hence `Any`.


class Group(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        formatter.write(help_text(self, ctx))


class Command(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        formatter.write(help_text(self, ctx))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        flags = {name: flag for flag in self.params for name in flag.opts}
        return super().parse_args(ctx, list(_rewritten(args, flags)))


class ExpertCommand(Command):
    """Its help has the hidden flags too."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        formatter.write(help_text(self, ctx, hidden=True))


def _rewritten(arguments: Sequence[str], flags: Mapping[str, Any]) -> Iterator[str]:
    """Expand paths, and rewrite `--tickers A B` as `--tickers A --tickers B` for typer."""
    rest = list(reversed(arguments))
    while rest:
        argument = rest.pop()
        name, joined, value = argument.partition("=")
        flag = flags.get(name)
        if flag is None or flag.is_flag or not (joined or rest):
            yield argument
            continue
        values = [value if joined else rest.pop()]
        while _takes_list(flag) and rest and (rest[-1] == "-" or not rest[-1].startswith("-")):
            values.append(rest.pop())
        for value in values:
            for each in _expanded(value, flag):
                yield from (name, each)


def _takes_list(flag: Any) -> bool:
    """Whether its help shows several values, as `FILE...` and `A B C` do."""
    return flag.multiple and any(sign in (flag.metavar or "") for sign in ("...", " "))


def _expanded(value: str, flag: Any) -> list[str]:
    if not any(kind in (flag.metavar or "") for kind in ("FILE", "DIR")):
        return [value]
    if flag.rich_help_panel == OUTPUT:  # a glob could only pick a file to overwrite
        return [at_home(value)]
    found = matches(value)
    if len(found) > 1 and not flag.multiple:
        raise InputError(
            f"{flag.opts[0]} takes one file, but {value} matches {listing(found, 3)}. Name one."
        )
    return found
