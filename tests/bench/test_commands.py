"""`bench` and `methods`, as a user runs them."""

import csv
import re
import sys

import pytest

import portfolio_cg as pcg
from portfolio_cg.bench import run_suite
from portfolio_cg.report import latex
from portfolio_cg.report.bench import report as views
from portfolio_cg.solver import LINE_SEARCHES, RULES

SMALL = ("bench", "--problems", "9-10", "--line-search", "strong-wolfe", "--jobs", 1)
OWN_RULE = """
import math

def ratio(s):
    return s.gg / s.hh

def mine(s):
    return math.fabs(ratio(s))

def scaled(s):
    return s.constants.mu * s.constants.theta * ratio(s)

def broken(s):
    return s.gx
"""


@pytest.fixture
def rules_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", [*sys.path])
    (tmp_path / "own_rules.py").write_text(OWN_RULE)
    (tmp_path / "typo.py").write_text("def mine(s:")


def test_methods_lists_every_rule_and_search(cli):
    table, document = cli("methods").out, cli("methods", "--format", "json").json
    assert {*RULES, *LINE_SEARCHES} <= {line.split(" ")[0] for line in table.splitlines()}
    assert [row["name"] for row in document["methods"]] == [*RULES, "hybrid:a,b"]
    rows = list(csv.DictReader(cli("methods", "--format", "csv").out.splitlines()))
    assert len(rows) == len(RULES) + 1 + len(LINE_SEARCHES)


def test_json_has_the_promised_keys_and_the_table_the_same_totals(cli):
    document = cli(*SMALL, "--format", "json").json
    assert document["schema"] == 1
    assert " ".join(document["runs"][0]) == (
        "suite problem function n method line_search converged iterations f_evaluations "
        "g_evaluations seconds f gradient_norm reason unusable_steps"
    )
    total = sum(run["iterations"] for run in document["runs"] if run["method"] == "msmss")
    row = next(line for line in cli(*SMALL).out.splitlines() if line.startswith("msmss"))
    assert row.split()[1:3] == ["2", str(total)]


def test_the_widest_table_keeps_its_names_whole(cli):
    out = cli("bench", "--suite", "hfg", "--problems", "1,25", "--peers", "--jobs", 1).out
    assert all(word in out for word in ("scipy-cg", "l-bfgs-b", "Paper"))
    assert max(map(len, out.splitlines())) <= 80


def test_a_constant_changes_the_run_and_is_reported(cli):
    default, loose = (
        cli(*SMALL, "--format", "json", *more).json for more in ((), ("--sigma", 0.002))
    )
    assert loose["constants"] == {"sigma": 0.002}
    assert [run["f_evaluations"] for run in loose["runs"]] != [
        run["f_evaluations"] for run in default["runs"]
    ]


def test_out_writes_runs_latex_and_profiles(cli, tmp_path, monkeypatch):
    saved = {}
    monkeypatch.setattr(
        views, "save_plot", lambda path, charts: saved.update({path.name: charts}) or []
    )
    flags = ("--label", "msmss=M_β", "--out", tmp_path, "--plot", tmp_path / "all.svg")
    assert cli(*SMALL, *flags).status == 0
    runs = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert len(runs) == 14
    assert "\nM\\_$\\beta$ & 2 & " in (tmp_path / "summary.tex").read_text()
    cell = f"& {runs[0]['n']} & {runs[0]['iterations']}/{runs[0]['f_evaluations']}/"
    assert f"9 & {runs[0]['function']} {cell}" in (tmp_path / "runs.tex").read_text()
    assert f"\n9 & {runs[0]['function']} & " in (tmp_path / "problems.tex").read_text()
    figures = re.findall(r"linewidth\]\{(.*)\}", (tmp_path / "profiles.tex").read_text())
    assert sorted(saved) == sorted(f"{name}.{kind}" for name in figures for kind in ("pdf", "png"))
    assert [chart.title for (chart,) in saved.values()] == [""] * 10
    picture = (tmp_path / "all.svg").read_text()
    assert all(text in picture for text in ("Gradient evaluations", "Data profile", "M_β"))


@pytest.mark.parametrize(("source", "jobs"), [("own_rules.py", 2), ("own_rules", 1)])
def test_an_own_rule_joins_the_run(cli, rules_file, source, jobs):
    chosen = ("--method", "fr", "--method", f"{source}:mine", "--jobs", jobs)
    ours, theirs = cli(*SMALL, *chosen, "--format", "json").json["summary"]
    assert theirs["method"] == "mine"
    assert theirs["f_evaluations"] == ours["f_evaluations"]


def test_an_own_rules_constants_reach_it_and_leave_the_named_rules_alone(cli, rules_file):
    chosen = ("--method", "fr", "--method", "own_rules.py:scaled", "--format", "json")
    run = cli(*SMALL, *chosen, "--constant", "mu=2", "--constant", "theta=0.5")
    ours, theirs = run.json["summary"]
    assert (theirs["iterations"], run.err) == (ours["iterations"], "")


def test_a_caption_speaks_only_of_what_ran(cli):
    def words(*flags):
        return " ".join(cli(*SMALL, *flags).out.split())

    alone, with_peers = words("--method", "wyl"), words("--method", "hz", "--peers", "--gtol", 0.01)
    assert "WYL" in alone and "at most 1e-06" in alone and "sigma 0.001" in alone
    assert "peer" not in alone and ".md" not in alone
    assert "peers by their own" in with_peers and "at most 0.01" in with_peers
    assert "WYL" not in with_peers and "Paper" not in with_peers


def test_the_list_of_problems_runs_nothing(cli):
    flags = ("bench", "--list", "--problems", "booth,1", "--method", "absent.py:rule")
    assert [row["problem"] for row in cli(*flags, "--format", "json").json["problems"]] == [
        1,
        55,
        56,
    ]
    assert re.search(r"1 +ext-white-holst +1,000 +\(-1.2, 1, -1.2, 1, ...\)", cli(*flags).out)


def test_a_rules_name_stays_text(tmp_path):
    def rule(s):
        return s.gg / s.hh

    rule.__name__ = "=<b>$a_1$"
    benchmark = run_suite(methods=rule, problems="9", line_searches="exact")
    pcg.write_report(benchmark, tmp_path / "page.html")
    assert "=&lt;b&gt;$a_1$" in (tmp_path / "page.html").read_text()
    assert ",'=<b>" in views.as_csv(benchmark)
    assert r"=\textless{}b\textgreater{}\$a\_1\$" in latex.tables(views.grids(benchmark))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--suite", "hzstar"), "Did you mean 'hz-star'"),
        (("--problems", "5-2"), "rising ranges"),
        (("--problems", "99"), "between 1 and 98"),
        (("--max-n", "1"), "Raise that limit to 4"),
        (("--method", "scipy-cg"), "is a peer"),
        (("--method", "own_rules.py"), "Name the rule"),
        (("--method", "own_rules.py:min"), "Did you mean 'mine'"),
        (("--method", "own_rules.py:math"), "not a function"),
        (("--method", "own_rules.py:broken"), "no attribute 'gx'"),
        (("--method", "absent.py:mine"), "no file absent.py"),
        (("--method", "typo.py:mine"), "SyntaxError"),
        (("--theta", "1"), "above 1"),
        (("--problems", "both"), "Did you mean 'booth'"),
        (("--gtol", "0"), "above 0"),
        (("--max-iter", "0"), "whole number"),
        (("--norm", "inf"), "Choose from: 2, max"),
        (("--label", "hz=HZ"), "No method 'hz' runs"),
        (("--label", "fr=cd"), "no other method's"),
        (("--label", "fr"), "as in hz=HZ"),
        (("--constant", "mu=1"), "Unknown constant 'mu'"),
        (("--constant", "mu=x"), "must be a number"),
        (("--constant", "sigma=0.1", "--sigma", "0.2"), "Drop one"),
        (("--method", "own_rules.py:scaled"), "as in --constant mu=1"),
        (("--suite", "own_rules.py"), "no list named problems"),
        (("--out", "typo.py"), "Cannot write"),
    ],
)
def test_bad_input_gets_one_message(cli, rules_file, arguments, words):
    run = cli(*SMALL, *arguments)
    assert (run.status, run.out) == (2, "")
    assert words in run.err
