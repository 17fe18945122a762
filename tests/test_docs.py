"""Every example in the manual runs, and every link leads somewhere."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.markets import random_returns
from tests.warm import warm_commands

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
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
@each_page
def test_examples_run(page, tmp_path, offline):
    python = "\n".join(blocks(page, "python"))
    script = "\n".join([*blocks(page, "bash"), f"warm-python {shlex.quote(python)}"])
    run = shell(script, tmp_path, offline)
    assert run.returncode == 0, run.stderr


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
