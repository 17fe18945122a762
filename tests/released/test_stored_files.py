"""What a release wrote still opens, and gives that release's answers.

Each folder here is named after a released commit. That commit wrote its files from invented prices,
and `answers.json` holds the JSON that it printed for each command line.
"""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

import pytest

from portfolio_cg.bench.journal import Journal
from portfolio_cg.market.yahoo import cache

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/answers.json"))
ANSWERS = [
    pytest.param(release, command, answer, id=f"{release.name}-{command.split()[0]}")
    for release in RELEASES
    for command, answer in json.loads((release / "answers.json").read_text()).items()
]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
# These count the solver's steps, which depend on its route and on the machine's rounding.
ROUTE = {"iterations", "subproblems", "kkt_residual", "preconditioner"}


def assert_keeps(new, old, where=""):
    """Keys may be added. Every old one keeps its value."""
    if isinstance(old, dict):
        for key in old:
            assert key in new, f"{where}.{key}"
            if "seconds" not in key and not (where == ".solver" and key in ROUTE):
                assert_keeps(new[key], old[key], f"{where}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for one, other in zip(new, old, strict=True):
            assert_keeps(one, other, where)
    elif old and where.startswith((".runs", ".summ")) and where.endswith(("evaluations", "norm")):
        # An exact line search ends on the last bit, and processors round dot products differently.
        assert new == pytest.approx(old, rel=0.1, abs=1e-6), where
    else:
        assert new == (pytest.approx(old, rel=1e-9) if isinstance(old, float) else old), where


@pytest.mark.parametrize(("release", "command", "answer"), ANSWERS)
def test_a_command_gives_the_released_json(cli, tmp_path, monkeypatch, release, command, answer):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path / "prices-v1")
    assert_keeps(cli(*command.split(), "--format", "json").json, answer)


@each_release
def test_a_journal_opens_whole(tmp_path, release):
    lines = Path(shutil.copy(release / "journal.jsonl", tmp_path)).read_text().splitlines()
    stored = {entry["key"]: entry["run"] for entry in map(json.loads, lines)}
    assert len(stored) == 4
    assert_keeps({key: asdict(run) for key, run in Journal(tmp_path)._runs.items()}, stored)


@each_release
def test_no_public_name_is_lost(release):
    def surface(path):
        lines = (line.partition(":") for line in path.read_text().splitlines())
        return {(name, part) for name, _, parts in lines for part in ("", *parts.split())}

    lost = surface(release / "public.txt") - surface(HERE.parent / "public.txt")
    # The names after **, which no caller spells.
    variadic = {(f"portfolio_cg.{x}", "solver") for x in ("backtest", "forecast", "frontier")}
    assert lost <= variadic | {("portfolio_cg.minimize", "from_scipy")}
