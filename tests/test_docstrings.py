"""Each public name says what it takes and holds, with an example that runs."""

import ast
import dataclasses
import doctest
import inspect
import re
import typing
from pathlib import Path

import pandas as pd
import pytest

import portfolio_cg as pcg
from scripts.write_reference import methods_of, public_names
from tests.markets import random_returns
from tests.standin import sitecustomize as standin

SOURCE = Path(pcg.__file__).parent
NAMES = {name: value for name, (value, _) in public_names().items()}
METHODS = {
    f"{name}.{member}": method
    for name, kind in NAMES.items()
    if inspect.isclass(kind)
    for member, method in methods_of(kind)
}
DOCUMENTED = NAMES | METHODS | {"the package": pcg}


def listed(value, *sections):
    """The names that these sections of the docstring explain."""
    bodies = re.findall(rf"(?m)^(?:{'|'.join(sections)}):\n((?:    .*\n?)+)", inspect.getdoc(value))
    entries = re.findall(r"(?m)^    ([\w*][\w, ]*|\*\*\w+): ", "".join(bodies))
    return {name.lstrip("*") for entry in entries for name in entry.split(", ")}


def arguments(function):
    parameters = inspect.signature(function).parameters
    return {name: each for name, each in parameters.items() if name != "self"}


@pytest.mark.parametrize("name", [x for x in DOCUMENTED if inspect.isroutine(DOCUMENTED[x])])
def test_a_function_names_exactly_its_arguments(name):
    wanted, found = set(arguments(function := DOCUMENTED[name])), listed(function, "Args")
    for key, each in arguments(function).items():
        if each.kind is each.VAR_KEYWORD and key not in found:  # they are spelt out
            wanted = wanted - {key} | set(typing.get_args(each.annotation)[0].__annotations__)
    assert found == wanted


@pytest.mark.parametrize("name", [x for x in NAMES if dataclasses.is_dataclass(NAMES[x])])
def test_a_class_names_each_field_and_property(name):
    kind = NAMES[name]
    members = {each.name for each in dataclasses.fields(kind)}
    members |= {key for key, each in vars(kind).items() if isinstance(each, property)}
    assert {x for x in members if x[0] != "_"} - listed(kind, "Args", "Attributes") == set()


def test_each_function_and_result_has_an_example():
    plain = {x for x in NAMES if inspect.isclass(NAMES[x]) and issubclass(NAMES[x], Exception)}
    assert [x for x in NAMES.keys() - plain if ">>>" not in inspect.getdoc(NAMES[x])] == []


@pytest.mark.parametrize("name", [x for x in DOCUMENTED if ">>>" in inspect.getdoc(DOCUMENTED[x])])
def test_an_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    standin.install()
    monkeypatch.setenv("YAHOO_STANDIN", str(tmp_path))
    monkeypatch.setenv("PORTFOLIO_CG_CACHE", str(tmp_path / "cache"))
    if name == "download_prices":  # the stand-in serves made-up prices under real names
        days = pd.bdate_range("2017-12-01", "2021-01-31", name="Date")
        prices = 1000 * (1 + random_returns(0, 2, len(days)) / 3).cumprod().set_axis(days)
        for ticker, column in zip(("UNVR.JK", "TLKM.JK"), prices, strict=True):
            prices[column].rename("Close").to_csv(f"{ticker}.csv")
    text, report = inspect.getdoc(DOCUMENTED[name]), []
    test = doctest.DocTestParser().get_doctest(text, {"pcg": pcg}, name, None, 0)
    failed, tried = doctest.DocTestRunner(verbose=False).run(test, out=report.append)
    assert tried
    assert not failed, "".join(report)


def test_every_module_opens_with_a_sentence():
    heads = {x: ast.get_docstring(ast.parse(x.read_text("utf-8"))) for x in SOURCE.rglob("*.py")}
    assert [x for x, text in heads.items() if not (text or "").split("\n\n")[0].endswith(".")] == []


def test_the_package_cites_no_file_that_a_wheel_lacks():
    texts = [*SOURCE.rglob("*.py"), *SOURCE.rglob("*.html"), *(SOURCE.parent / "data").iterdir()]
    cited = r"\b(?:docs|scripts|tests|examples|shared)/\w+|\w\.md\b|README"
    assert [(x.name, y) for x in texts for y in re.findall(cited, x.read_text("utf-8"))] == []
