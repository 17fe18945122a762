"""The released surface: nothing in tests/public.txt may disappear, and nothing slips in."""

import dataclasses
import inspect
from pathlib import Path

import typer.main

import portfolio_cg
import portfolio_cg.bench
from portfolio_cg.cli.app import build_app


def surface():
    """One line for each public name, argument, field and flag."""
    for module in (portfolio_cg, portfolio_cg.bench):
        for name in module.__all__:
            value, parts = getattr(module, name), []
            if inspect.isfunction(value):
                parts = inspect.signature(value).parameters
            elif dataclasses.is_dataclass(value):
                parts = [*(each.name for each in dataclasses.fields(value)), *vars(value)]
            public = dict.fromkeys(part for part in parts if not part.startswith("_"))
            yield " ".join([f"{module.__name__}.{name}:", *public])
    for name, command in typer.main.get_command(build_app()).commands.items():
        flags = (flag for each in command.params for flag in (*each.opts, *each.secondary_opts))
        yield " ".join([f"portfolio-cg {name}:", *flags])


def test_the_surface_is_the_recorded_one():
    assert list(surface()) == Path(__file__).with_name("public.txt").read_text().splitlines()
