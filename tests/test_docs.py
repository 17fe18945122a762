"""The manual's examples run and are typed, its links lead somewhere, and it is current."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest
import typer.main
from nbclient import NotebookClient

from portfolio_cg.cli.app import build_app
from scripts import write_reference
from tests.markets import random_returns
from tests.warm import warm_commands

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NOTEBOOK = ROOT / "examples" / "prices_to_backtest.ipynb"
each_page = pytest.mark.parametrize(
    "page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}"
)
needs_bash = pytest.mark.skipif(not shutil.which("bash"), reason="the examples are for bash")


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.fixture(scope="module")
def offline(tmp_path_factory):
    """An environment in which Yahoo is the stand-in, serving made-up prices under real names."""
    assert (ROOT / "tests/standin/sitecustomize.py").is_file()
    served = tmp_path_factory.mktemp("served")
    days = pd.bdate_range("2017-01-02", pd.Timestamp.today(), name="Date")
    prices = 1000 * (1 + random_returns(0, 4, len(days)) / 3).cumprod().set_axis(days)
    for name, column in zip(("UNVR", "TLKM", "ICBP", "PGAS"), prices, strict=True):
        prices[column].rename("Close").to_csv(served / f"{name}.JK.csv")
    environment = {
        **os.environ,
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT / "tests" / "standin"),
        "YAHOO_STANDIN": str(served),
    }
    with warm_commands(environment) as warm:
        yield warm


def shell(script, folder, environment):
    environment = {**environment, "PORTFOLIO_CG_CACHE": str(folder / "cache")}
    command = ["bash", "-ec", script]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


@needs_bash
@pytest.mark.parametrize(
    "page", [x for x in PAGES if blocks(x, "bash") or blocks(x, "python")], ids=lambda x: x.name
)
def test_examples_run(page, tmp_path, offline):
    python = "\n".join(blocks(page, "python"))
    script = "\n".join([*blocks(page, "bash"), f"warm-python {shlex.quote(python)}"])
    run = shell(script, tmp_path, offline)
    assert run.returncode == 0, run.stderr
    for shown in blocks(page, "text"):
        assert shown in run.stdout


@needs_bash
@pytest.mark.parametrize(
    ("script", "status", "message"),
    [
        ("portfolio-cg example | portfolio-cg optimize --prices - --max-weight 1%", 3, "max"),
        ("warm-python 'import portfolio_cg; portfolio_cg.absent'", 1, "AttributeError"),
    ],
)
def test_a_broken_example_would_be_seen(script, status, message, tmp_path, offline):
    run = shell(script, tmp_path, offline)
    assert run.returncode == status
    assert message in run.stderr


@each_page
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for link in re.findall(r"\]\(([^)]+)\)", prose):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_leads_to_every_page():
    linked = {
        (ROOT / x).resolve() for x in re.findall(r"\]\(([^)#]+)", PAGES[0].read_text("utf-8"))
    }
    assert {*PAGES[1:], NOTEBOOK} - linked == set()


def test_the_examples_pass_strict_typing(tmp_path):
    """With no configuration, as in a user's project. One wrong call shows that types are seen."""
    cells = nbformat.read(NOTEBOOK, as_version=4).cells
    scripts = {str(at): blocks(page, "python") for at, page in enumerate(PAGES)}
    scripts["notebook"] = [cell.source for cell in cells if cell.cell_type == "code"]
    scripts["wrong"] = ["import portfolio_cg as pcg", "pcg.forecast(pcg.bundled_model()).lower"]
    for name, parts in scripts.items():
        if parts:
            (tmp_path / f"page_{name}.py").write_text("\n".join(parts), "utf-8")
    flags = ["--strict", "--config-file=", "--follow-imports=silent", "--no-error-summary"]
    flags += [f"--cache-dir={ROOT / '.mypy_cache' / 'manual'}"]
    environment = {**os.environ, "MYPYPATH": str(ROOT)}
    command = [sys.executable, "-m", "mypy", *flags, "."]
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert re.fullmatch(r'page_wrong.py:2: error: "Forecast" has no attribute .*\n', run.stdout)


def test_the_notebook_runs_and_shows_tables_and_plots(tmp_path, monkeypatch):
    for variable in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(variable, str(tmp_path / variable))
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    NotebookClient(notebook, timeout=120, resources={"metadata": {"path": tmp_path}}).execute()
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        (output,) = (each for each in cell.outputs if "font cache" not in each.get("text", ""))
        assert ("image/png" if "pcg.plot" in cell.source else "text/html") in output["data"]
    assert "simulated.csv, SHA-256" in (tmp_path / "backtest.html").read_text("utf-8")


@pytest.mark.parametrize("name", write_reference.PAGES)
def test_a_generated_page_is_current(name):
    stored = (write_reference.FOLDER / name).read_text("utf-8")
    assert stored == write_reference.PAGES[name](), "run python scripts/write_reference.py"


def test_the_manual_stays_short():
    texts = {page: page.read_text("utf-8") for page in PAGES[1:]}
    written = {
        x: len(text.split()) for x, text in texts.items() if write_reference.MARK not in text
    }
    assert sum(words for page, words in written.items() if page.parent.name == "guide") <= 5_000
    assert sum(written.values()) <= 24_600


def test_the_guide_and_the_reference_name_only_flags_that_exist():
    program = typer.main.get_command(build_app())
    flags = (flag for command in (program, *program.commands.values()) for flag in command.params)
    known = {name for flag in flags for name in (*flag.opts, *flag.secondary_opts)}
    for page in (x for x in PAGES if x.parent.name in ("guide", "reference")):
        named = set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", page.read_text("utf-8")))
        assert named - known - {"--help"} == set(), page.name
