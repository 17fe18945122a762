"""Parse a command's arguments, with lists after one flag, expanded paths and a settings file."""

import os
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

from typer.core import TyperCommand, TyperGroup

from portfolio_cg.cli.options import OUTPUT
from portfolio_cg.cli.shell.help import help_text
from portfolio_cg.cli.shell.paths import at_home, matches, note_settings
from portfolio_cg.cli.shell.settings import SettingsFile
from portfolio_cg.errors import InputError, listing
from portfolio_cg.provenance import NOT_RECORDED, current_run

# Typer's contexts and parameters are click's in old releases and its own in new ones, hence `Any`.

_UNTYPED = "portfolio_cg.untyped_flags"


class Group(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        formatter.write(help_text(self, ctx))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not args or args[0] not in self.commands:
            return super().parse_args(ctx, args)
        with _only_typed_flags(ctx, []):
            return super().parse_args(ctx, args)

    def get_params(self, ctx: Any) -> list[Any]:
        return _in_use(super().get_params(ctx), ctx)


class Command(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        formatter.write(help_text(self, ctx))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        flags = {name: flag for flag in self.params for name in flag.opts if name.startswith("-")}
        args = list(_rewritten(args, flags))
        from_file = _from_settings(args, self.params) if "--config" in flags else []
        note_settings(from_file)
        args = [*args, *_rewritten(from_file, flags)]
        ctx.allow_extra_args = True  # to refuse them in our own words
        with _only_typed_flags(ctx, args):
            strays = super().parse_args(ctx, args)
        if strays and not ctx.resilient_parsing:
            raise InputError(f"'{strays[0]}' follows no flag. {_stray_advice(strays, flags)}")
        current_run().options.update(_options_in_force(self.params, ctx.params))
        return strays

    def get_params(self, ctx: Any) -> list[Any]:
        return _in_use(super().get_params(ctx), ctx)


class ExpertCommand(Command):
    """Its help has the hidden flags too."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        formatter.write(help_text(self, ctx, hidden=True))


@contextmanager
def _only_typed_flags(ctx: Any, arguments: Sequence[str]) -> Iterator[None]:
    """Hide the other flags while typer parses, and then give them their defaults.

    Typer builds a validator for each flag that it sees, at a cost far above a small solve's.
    """
    typed = {each.partition("=")[0] for each in arguments if re.match("-[-a-zA-Z]", each)}
    known = {name for flag in ctx.command.params for name in _names(flag)}
    needs_all = ctx.resilient_parsing or typed - known  # completion, --help, or a typo
    untyped = [
        flag
        for flag in ctx.command.get_params(ctx)
        if flag.param_type_name == "option"
        and not (needs_all or flag.required or typed & _names(flag))
    ]
    ctx.meta[_UNTYPED] = {flag.name for flag in untyped}
    try:
        yield
    finally:
        del ctx.meta[_UNTYPED]
    ctx.params.update({flag.name: flag.default for flag in untyped if flag.expose_value})


def _options_in_force(flags: Sequence[Any], values: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each flag that has a value, under its key in a settings file."""
    for flag in flags:
        key, value = max(flag.opts, key=len).lstrip("-").replace("-", "_"), values.get(flag.name)
        unset = value is None or value in ((), []) or (value is False and flag.default is False)
        if not unset and key not in NOT_RECORDED:
            yield key, value


def _from_settings(arguments: Sequence[str], flags: Sequence[Any]) -> list[str]:
    """The arguments that the settings file adds to those typed."""
    SettingsFile.read.cache_clear()
    paths = [value for name, value in pairwise(arguments) if name == "--config"]
    if not paths or {"--help", "-h"} & {*arguments}:
        return []
    if len(paths) > 1:
        raise InputError("--config takes one file. Put all the settings in it.")
    by_name = {name: flag for flag in flags for name in _names(flag)}
    return SettingsFile.read(Path(paths[0])).arguments(by_name, arguments, _settings_flags)


@cache
def _settings_flags() -> set[str]:
    """The flags of all the commands that take a settings file."""
    from typer.main import get_command

    from portfolio_cg.cli.app import build_app

    commands = getattr(get_command(build_app()), "commands", {}).values()
    each_commands = [{name for flag in each.params for name in _names(flag)} for each in commands]
    return {name for names in each_commands if "--config" in names for name in names}


def _in_use(flags: list[Any], ctx: Any) -> list[Any]:
    return [flag for flag in flags if flag.name not in ctx.meta.get(_UNTYPED, ())]


def _names(flag: Any) -> set[str]:
    return {*flag.opts, *flag.secondary_opts}


def _stray_advice(strays: Sequence[str], flags: Mapping[str, Any]) -> str:
    """A newcomer names a file or tickers bare, or pastes a dash that an editor has lengthened."""
    first = strays[0]
    if (meant := "--" + first.lstrip("-\u2013\u2014")) in flags:
        return f"Write {meant}, with two plain hyphens."
    if "--prices" in flags and os.path.exists(first):  # noqa: PTH110 (it never raises)
        return f"For a table of prices, write --prices {shlex.quote(first)}."
    if "--tickers" in flags and all(each.isupper() for each in strays):
        return f"For tickers, write --tickers {shlex.join(strays)}."
    return "Put a value with spaces in quotes, and see --help for the flags."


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
        if not joined and rest[-1] in flags:
            raise InputError(f"{name} needs a value ({flag.metavar}) before {rest[-1]}.")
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
