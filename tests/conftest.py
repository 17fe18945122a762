import json
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from portfolio_cg.cli import main

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """Real market files, which we may not ship: tests that need them skip without them."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the real market files are not beside this checkout")
    return SHARED_DATA


@pytest.fixture(scope="session", autouse=True)
def environment(tmp_path_factory):
    """No test touches the user's cache, and none hides a bug behind the short message."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PORTFOLIO_CG_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("PORTFOLIO_CG_TRACEBACK", "1")
        yield


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the program in this process, 80 columns wide: `cli("optimize", "--format", "json")`."""
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["portfolio-cg", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Run(stop.value.code or 0, *capsys.readouterr())

    return run
