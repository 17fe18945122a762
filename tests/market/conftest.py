import json

import pytest

from portfolio_cg.errors import command_line_wording
from portfolio_cg.market.yahoo import backoff
from tests.market.made_up import walk
from tests.standin import sitecustomize as standin


@pytest.fixture(autouse=True)
def flags_in_messages():
    """These tests look for the way out that a user of the command line is given."""
    with command_line_wording():
        yield


@pytest.fixture
def file(tmp_path):
    """Write text or bytes to a scratch file and return its path."""

    def write(content, name="prices.csv"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


class Yahoo:
    """The controls of the stand-in, which serves made-up prices to the real yfinance."""

    def __init__(self, folder, monkeypatch):
        self.folder, self.log = folder / "served", folder / "requests.log"
        self.cache, self._monkeypatch, self._meta = folder / "cache", monkeypatch, {}
        self.folder.mkdir()
        self.log.touch()
        monkeypatch.setenv("YAHOO_STANDIN_LOG", str(self.log))
        monkeypatch.setenv("PORTFOLIO_CG_CACHE", str(self.cache / "portfolio-cg"))
        self.serve_folder(self.folder)
        self.fail("")

    def serve_folder(self, folder):
        self._monkeypatch.setenv("YAHOO_STANDIN", str(folder))

    def serve(
        self, ticker, closes=None, currency="USD", timezone="America/New_York", adjust=1.0, **meta
    ):
        if closes is None:
            closes = walk(130, [ticker], seed=sum(ticker.encode()))[ticker]
        bars = closes.to_frame("Close").assign(**{"Adj Close": closes * adjust})
        bars.rename_axis("Date").to_csv(self.folder / f"{ticker}.csv")
        self._meta[ticker] = {"currency": currency, "timezone": timezone, **meta}
        (self.folder / "meta.json").write_text(json.dumps(self._meta))
        return closes

    def fail(self, fault):
        self._monkeypatch.setenv("YAHOO_STANDIN_FAULT", fault)
        standin.charts_asked.clear()

    def requests(self):
        """The requests since the last call."""
        lines = self.log.read_text().splitlines()
        self.log.write_text("")
        return lines


@pytest.fixture
def yahoo(tmp_path, monkeypatch):
    standin.install()
    monkeypatch.setattr(backoff, "RETRY_WAITS", (0.001, 0.002))
    return Yahoo(tmp_path, monkeypatch)
