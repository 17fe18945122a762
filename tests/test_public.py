"""The public interface: nothing in tests/public.txt may change, and nothing slips in.

`python -m tests.test_public` adds new names to that file. It never takes a line out.
"""

import dataclasses
import inspect
import sys
import typing
from pathlib import Path

import pytest
import typer.main

import portfolio_cg
import portfolio_cg.bench
import portfolio_cg.sklearn
from portfolio_cg.cli.app import build_app

PIN = Path(__file__).with_name("public.txt")


def surface():
    """One line for each public name, argument, field and flag."""
    public = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (portfolio_cg, portfolio_cg.bench, portfolio_cg.sklearn)
        for name in module.__all__
    }
    seen, lines = list(public.values()), set()
    for name, value in public.items():
        lines.update(_described(name, value, seen, built_by_users=True))
    for name, command in typer.main.get_command(build_app()).commands.items():
        lines.add(f"portfolio-cg {name}:")
        for each in command.params:
            default = "" if each.default is None else f" (default {each.default})"
            flags = (*each.opts, *each.secondary_opts)
            lines.update(f"portfolio-cg {name}: {flag}{default}" for flag in flags)
    return sorted(lines)


def _described(name, value, seen, built_by_users=False):
    """A result that another holds is listed once, under the name of its class."""
    yield f"{name}:"
    if inspect.isfunction(value):
        yield from _arguments(name, value)
    if not inspect.isclass(value):
        return
    fields = _fields(value)
    if built_by_users and (fields or hasattr(value, "get_params")):
        yield from _arguments(name, value)
    own = (vars(base) for base in value.__mro__ if base.__module__.startswith("portfolio_cg"))
    for member in {*fields, *(key for keys in own for key in keys)}:
        if not member.startswith("_"):
            yield f"{name}: {member}"
            if inspect.isroutine(method := getattr(value, member, None)):
                yield from _arguments(f"{name}.{member}", method)
    for inner in (each for hint in fields.values() for each in _classes_in(hint)):
        if _fields(inner) and not any(inner is each for each in seen):
            seen.append(inner)
            yield from _described(f"(nested) {inner.__name__}", inner, seen)


def _fields(kind):
    ours = kind.__module__.startswith("portfolio_cg")
    if not (ours and (dataclasses.is_dataclass(kind) or hasattr(kind, "_fields"))):
        return {}
    hints = {k: v for base in kind.__mro__ for k, v in inspect.get_annotations(base).items()}
    return {name: hint for name, hint in hints.items() if not name.startswith("_")}


def _classes_in(hint):
    if inspect.isclass(hint):
        yield hint
    for inner in typing.get_args(hint):
        yield from _classes_in(inner)


def _arguments(name, function):
    for at, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name.startswith("_") or each.name == "self":
            continue
        kind = each.kind.description.replace("positional", f"position {at}")
        shown = type(each.default).__name__ if dataclasses.is_dataclass(each.default) else None
        default = "" if each.default is each.empty else f", default {shown or repr(each.default)}"
        yield f"{name}: {'**' if each.kind is each.VAR_KEYWORD else each.name} ({kind}{default})"
        if each.kind is each.VAR_KEYWORD:
            for keywords in typing.get_args(each.annotation):
                yield from (f"{name}: {key} (in **)" for key in keywords.__annotations__)


def test_the_surface_is_the_recorded_one():
    assert surface() == PIN.read_text().splitlines(), "python -m tests.test_public adds new names"


def _rename_a_nested_field(monkeypatch):
    from portfolio_cg.portfolio import Binding

    monkeypatch.delitem(Binding.__annotations__, "shadow_price")


def _change_a_default(monkeypatch):
    monkeypatch.setitem(portfolio_cg.optimize.__wrapped__.__kwdefaults__, "effort", 2)


def _make_an_argument_keyword_only(monkeypatch):
    monkeypatch.setattr(portfolio_cg, "read_limits", lambda *, path: None)


@pytest.mark.parametrize(
    "change", [_rename_a_nested_field, _change_a_default, _make_an_argument_keyword_only]
)
def test_the_pin_sees_a_break(monkeypatch, change):
    change(monkeypatch)
    assert {*PIN.read_text().splitlines()} - {*surface()}


if __name__ == "__main__":
    lines = surface()
    if lost := sorted({*PIN.read_text().splitlines()} - {*lines}):
        sys.exit(
            "\n".join(["These would be lost. If no program breaks, delete them first:", *lost])
        )
    PIN.write_text("\n".join(lines) + "\n")
