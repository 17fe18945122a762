import pytest

import portfolio_cg as pcg

SHARES = "asset,shares\nALDER,300\nCEDAR,150\nHAZEL,400\nCash,5000\n"
INDEX = "asset,weight,sector\nALDER,40%,a\nBIRCH,30%,a\nCEDAR,20%,b\nELM,10%,b\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working folder with invented prices, holdings and an index."""
    monkeypatch.chdir(tmp_path)
    pcg.example_prices().to_csv("prices.csv")
    (tmp_path / "shares.csv").write_text(SHARES)
    (tmp_path / "index.csv").write_text(INDEX)
    return tmp_path


@pytest.fixture
def prices(folder):
    return pcg.read_prices("prices.csv")


@pytest.fixture
def model(prices):
    return pcg.estimate(prices)
