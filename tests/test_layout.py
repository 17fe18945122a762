"""The rules of the layout that an import contract cannot state."""

import ast
import re
from pathlib import Path

import pytest

import portfolio_cg as pcg
from portfolio_cg.errors import command_line_wording, option
from tests.markets import random_returns

ROOT = Path(pcg.__file__).parent
FRONT = ("cli", "report")
TREES = {path.relative_to(ROOT): ast.parse(path.read_text("utf-8")) for path in ROOT.rglob("*.py")}


def nodes(kind):
    for path, tree in TREES.items():
        yield from ((path, node) for node in ast.walk(tree) if isinstance(node, kind))


def test_no_folder_is_a_corridor():
    folders = [path.parent for path in TREES if path.name != "__init__.py"]
    assert max(map(folders.count, set(folders))) <= 22


def test_packages_are_entered_by_their_faces():
    """An import may name the importer's own folders, and one step beyond them."""
    trespasses = []
    for path, node in nodes(ast.ImportFrom):
        package, *parts = node.module.split(".")
        if package != "portfolio_cg" or not parts or parts[0] in FRONT:
            continue
        if tuple(parts[:-1]) != path.parent.parts[: len(parts) - 1]:
            trespasses.append(f"{path}: {node.module}")
        trespasses += [
            f"{path}: {each.name}" for each in node.names if re.match("_[^_]", each.name)
        ]
    assert trespasses == []


def test_no_package_reads_the_underscore_names_of_another():
    defined = {}
    for path, node in nodes((ast.Name, ast.Attribute, ast.FunctionDef)):
        if isinstance(node, ast.FunctionDef) or isinstance(node.ctx, ast.Store):
            name = getattr(node, "id", None) or getattr(node, "attr", None) or node.name
            defined.setdefault(name, set()).add(path.parts[0])
    foreign = [
        f"{path}: {node.attr}"
        for path, node in nodes(ast.Attribute)
        if re.match("_[a-z]", node.attr) and path.parts[0] not in defined.get(node.attr, path.parts)
    ]
    assert foreign == []


def test_the_library_spells_no_flag():
    spelt = [
        f"{path}: {node.value}"
        for path, node in nodes(ast.Constant)
        if path.parts[0] not in (*FRONT, "errors.py") and re.search("--[a-z]{2}", str(node.value))
    ]
    assert spelt == []


def test_an_error_names_the_option_as_it_was_typed(cli):
    assert "--half-life applies only to --estimator ewma" in cli("optimize", "--half-life", 9).err
    with pytest.raises(pcg.InputError, match="half_life= applies only to estimator='ewma'"):
        pcg.estimate(returns=random_returns(0, 3, 50), half_life=9)


@pytest.mark.parametrize(
    ("keyword", "value", "flag", "argument"),
    [
        ("long_only", True, "--long-only", "long_only=True"),
        ("percent", False, "--no-percent", "percent=False"),
        ("column", "Adj Close", "--column 'Adj Close'", "column='Adj Close'"),
        ("tickers", ["A", "B"], "--tickers A B", "tickers=['A', 'B']"),
    ],
)
def test_values_are_spelt_so_that_they_can_be_pasted(keyword, value, flag, argument):
    with command_line_wording():
        assert option(keyword, value) == flag
    assert option(keyword, value) == argument
