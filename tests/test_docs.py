"""Every example in the manual runs, and every link leads somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.markets import random_returns

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture
def offline(tmp_path):
    """An environment in which Yahoo is the stand-in, serving made-up prices under real names."""
    served = tmp_path / "served"
    served.mkdir()
    days = pd.bdate_range("2017-01-02", pd.Timestamp.today(), name="Date")
    prices = 1000 * (1 + random_returns(0, 4, len(days)) / 3).cumprod().set_axis(days)
    for name, column in zip(("UNVR", "TLKM", "ICBP", "PGAS"), prices, strict=True):
        prices[column].rename("Close").to_csv(served / f"{name}.JK.csv")
    return {
        **os.environ,
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT / "tests" / "standin"),
        "YAHOO_STANDIN": str(served),
        "PORTFOLIO_CG_CACHE": str(tmp_path / "cache"),
    }


@pytest.mark.skipif(not shutil.which("bash"), reason="the examples are for bash")
@each_page
def test_examples_run(page, tmp_path, offline):
    assert (ROOT / "tests/standin/sitecustomize.py").is_file()
    scripts = {
        ("bash", "-ec"): blocks(page, "bash"),
        (sys.executable, "-c"): blocks(page, "python"),
    }
    for command, parts in scripts.items():
        run = subprocess.run(
            [*command, "\n".join(parts)], cwd=tmp_path, env=offline, capture_output=True, text=True
        )
        assert run.returncode == 0, run.stderr


@each_page
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.DOTALL)
    for link in re.findall(r"\]\(([^)]+)\)", prose):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
