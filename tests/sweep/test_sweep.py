"""Random command lines on random markets: each ends in a true report or in a clear refusal.

PORTFOLIO_CG_SWEEP=6000 runs that many seeds, and PORTFOLIO_CG_SWEEP=417-417 only the one.
"""

import json
import os
import re
import shlex
from collections import Counter

import pytest
from rich.text import Text

import portfolio_cg as pcg
from portfolio_cg.cli import delivery, output
from portfolio_cg.cli.app import COMMANDS
from portfolio_cg.report import optimum, weights
from tests.standin import sitecustomize as standin
from tests.sweep.cases import Case, flags_of_commands
from tests.sweep.checks import Cells, check_prose, check_screen, check_table
from tests.sweep.expected import READERS
from tests.sweep.flags import EXCUSED
from tests.sweep.replay import check_replay

_FIRST, _, _LAST = os.environ.get("PORTFOLIO_CG_SWEEP", "60").rpartition("-")
SEEDS = range(int(_FIRST or 1), int(_LAST) + 1)
_PICTURES = {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}
_STRATEGY = r"^[\w ()-]+?(?=:|, in | lost )"
OUTCOMES = Counter()


@pytest.fixture
def sweep(cli, monkeypatch, tmp_path):
    """Run a case, look on as its result is printed, and check all that it shows."""
    standin.install()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("YAHOO_STANDIN", str(tmp_path / "yahoo"))
    monkeypatch.setenv("PORTFOLIO_CG_CACHE", str(tmp_path / "cache"))
    forms, parts = [], []
    print_forms, show = delivery.Forms.print, output.show

    def showing(given):
        parts[:] = given
        show(parts)

    monkeypatch.setattr(delivery.Forms, "print", lambda *a: (forms.append(a[0]), print_forms(*a)))
    monkeypatch.setattr(output, "show", showing)

    def run(case, replay=False):
        case.write(tmp_path)
        monkeypatch.setenv("COLUMNS", str(case.width))
        done = cli(*case.arguments())
        try:
            if done.status:
                check_refusal(done)
            elif case.command in READERS:
                document = json.loads(forms[-1].json(), parse_constant=pytest.fail)
                check_report(case, done, parts, document)
                check_files(case, document, tmp_path)
                if case.rng.random() < 0.05:
                    check_repeat(cli, case, document)
                elif replay and case.rng.random() < 0.4:
                    check_replay(cli, case.command, document, tmp_path)
            else:
                check_listing(case, done, tmp_path)
        except AssertionError as error:
            error.add_note(f"{done.out}\n{done.err}")
            raise
        return done.status

    return run


def check_refusal(run):
    """Random limits may clash, or not suit the data. The solver must not fail."""
    assert run.status in (2, 3), run.err
    assert run.out == ""
    assert len(re.findall("^Error: ", run.err, re.MULTILINE)) == 1
    assert "Usage:" not in run.err


def check_report(case, run, parts, document):
    form = case.flags.get("--format", "table")
    if form == "json":
        assert json.loads(run.out) == document
    elif form == "csv":
        assert check_table(Cells.of_csv(run.out), case.command, document)
    else:
        tables = list(Cells.of_terminal(parts))
        check_screen(run.out, tables, case.width)
        assert sum(check_table(table, case.command, document) for table in tables)
        for part in parts:
            if isinstance(part, Text) and case.command != "bench":
                check_prose(part.plain, document)
    if "warnings" in document:
        told = set(re.findall("^Warning: (.*)", run.err, re.MULTILINE))
        listed = set(document["warnings"])
        if case.command == "backtest":  # JSON has the strategies' names, the screen their titles
            told, listed = ({re.sub(_STRATEGY, "", x) for x in each} for each in (told, listed))
        assert {text for text in told if "installed font" not in text} <= listed
        assert told >= listed or "--all-warnings shows" in run.err


def check_files(case, document, folder):
    if plot := case.flags.get("--plot"):
        assert (folder / plot).read_bytes().startswith(_PICTURES[plot[-3:]])
    if report := case.flags.get("--report"):
        page = (folder / report).read_text("utf-8")
        assert sum(check_table(table, case.command, document) for table in Cells.of_page(page))
        assert not re.search("<b>Érable|data/prices|could not be drawn", page)


def check_repeat(cli, case, document):
    """The JSON that we compared with is the one that the flag prints."""
    if case.command == "bench" or case.has("--compare", "--plot", "--report"):  # timed, or slow
        return
    skipped = ["--no-forecast"] * (document.get("forecast", ...) is None)  # as it is for CSV
    again = cli(*case.arguments(), *skipped, "--format", "json").json
    assert again | {"warnings": None, "run": None} == document | {"warnings": None, "run": None}


def check_listing(case, run, folder):
    if case.command == "methods":
        assert all(name in run.out for name in ("msmss", "armijo"))
        assert " \n" not in run.out
        return
    saved = folder / case.flags.get("--output", "printed.csv")
    if run.out:
        saved.write_text(run.out, "utf-8")
    prices = pcg.read_prices(saved)
    if case.command == "fetch":
        served = case.market.prices.loc[prices.index[-1]]
        ratios = (served / prices.iloc[-1]).round(9)
        assert {*ratios} <= ({1, 100} if case.has("--currency") else {1})


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_command_line(sweep, seed, request):
    case = Case.draw(seed)
    request.node.add_report_section("call", "command", shlex.join(case.arguments()))
    OUTCOMES[sweep(case, replay=True)] += 1


def test_most_command_lines_give_a_result():
    """A sweep of refusals would pass, and show nothing."""
    if OUTCOMES.total() < 20:
        pytest.skip("too few cases have run in this process")
    assert OUTCOMES[0] >= 0.7 * OUTCOMES.total(), OUTCOMES


def test_every_command_and_flag_is_drawn_or_excused():
    cases = list(map(Case.draw, range(1500)))
    drawn = {flag for case in cases for flag in case.flags}
    assert {case.command for case in cases} == set(COMMANDS) - {"inspect"}  # it has its own
    assert set().union(*flags_of_commands().values()) - drawn == set(EXCUSED)


def plain_case(command, **flags):
    case = next(
        case
        for case in map(Case.draw, range(500))
        if case.source == "prices"
        and 5 <= case.size <= 8
        and case.market.spacing == "W-FRI"
        and ".JK" not in "".join(case.assets)
    )
    case.command = command
    case.flags = {"--prices": case.flags["--prices"]} | {f"--{k}": v for k, v in flags.items()}
    return case


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        ("optimize", {"plot": "plot.png"}),
        ("allocate", {"cash": "1e6", "report": "page.html"}),
        ("frontier", {"points": 3, "report": "page.html"}),
        ("backtest", {"window": 50, "rebalance": 40, "plot": "plot.pdf"}),
    ],
)
def test_each_command_draws_even_in_a_short_sweep(sweep, command, flags):
    assert sweep(plain_case(command, **flags)) == 0


@pytest.mark.parametrize("long_only", [False, True])
@pytest.mark.parametrize(
    ("flag", "path"),
    [
        ("--prices", "panels/etf17.csv"),
        ("--prices", "panels/jakarta49.csv"),
        ("--prices", "panels/pypfopt_stock_prices.csv"),
        ("--prices", "panels/sp500_2015_2018.csv"),
        ("--prices", "orlib/indtrack6.csv"),
        ("--returns", "panels/DowJones.csv"),
        ("--returns", "panels/NASDAQ100.csv"),
    ],
)
def test_the_default_table_of_a_real_panel(sweep, shared_data, flag, path, long_only):
    case = plain_case("optimize")
    case.flags = {flag: shared_data / path} | ({"--long-only": True} if long_only else {})
    assert sweep(case) == 0


def test_the_default_table_of_the_jakarta_download(sweep, shared_data, monkeypatch):
    monkeypatch.setenv("YAHOO_STANDIN", str(shared_data / "idx"))
    case = plain_case("optimize")
    case.flags = {"--tickers": "UNVR.JK,TLKM.JK,ICBP.JK,PGAS.JK", "--start": 2018, "--end": 2020}
    assert sweep(case) == 0


@pytest.mark.parametrize(
    ("module", "name", "fault"),
    [
        (weights, "percent", lambda value, digits=2: f"{value * 1.01:.{digits}%}"),
        (weights, "largest_rows", lambda table, by, most: table.assign(Low=table["High"])),
        (optimum, "percent", lambda value, digits=2: f"{-value:.{digits}%}"),
        (output, "fit_columns", lambda table, screen: 30),
    ],
)
def test_the_sweep_sees_a_wrong_or_cut_figure(sweep, monkeypatch, module, name, fault):
    case = plain_case("optimize", **{"max-weight": 0.3})
    assert sweep(case) == 0
    monkeypatch.setattr(module, name, fault)
    with pytest.raises(AssertionError):
        sweep(case)
