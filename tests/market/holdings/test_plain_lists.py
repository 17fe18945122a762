import pytest

from portfolio_cg.errors import InputError
from portfolio_cg.market import read_holdings
from tests.market.made_up import warned


@pytest.mark.parametrize(
    "content",
    [
        "asset,weight\nNA,0.625\n0700,0.375\n",
        "asset,weight,risk_share\nNA,0.625,0.5\n0700,0.375,0.5\n",
        "My portfolio\n\nWeight,Name,Ticker\n62.5%,One,NA\n37.5%,Two,0700\n100%,,Total\n",
        "Kode;Bobot (%)\nNA;62,5\n0700;37,5\n",
    ],
)
def test_weights(file, content):
    holdings = read_holdings(file(content))
    assert (holdings.kind, holdings.warnings) == ("weight", ())
    assert holdings.amounts.to_dict() == {"NA": 0.625, "0700": 0.375}


def test_weights_that_add_up_to_a_hundred(file):
    holdings = read_holdings(file("asset,weight\nA,60\nB,40\n"))
    assert holdings.amounts.tolist() == [0.6, 0.4]
    assert warned(holdings.warnings, "read as percent")


def test_shares(file):
    holdings = read_holdings(file("asset,weight,shares\n'=1+1,0.9,1200\nSUM,0.1,(30)\n"))
    assert (holdings.kind, holdings.amounts.to_dict()) == ("shares", {"=1+1": 1200, "SUM": -30})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("asset,amount\nA,1\n", "needs the header"),
        ("A,0.5\nB,0.5\n", "needs the header"),
        ("asset,weight\nA,60\nB,30\n", "add up to 90"),
        ("asset,shares\nA,ten\nB,2\n", "line 2, shares: 'ten'"),
        ("asset,shares\nA,1\nB,\nC,2\n", "line 3: B has no number"),
        ("asset,shares\nA,1\nB,ten\n", "line 3, shares: 'ten'"),
        ("asset,shares\nA,1\nBig Tree,ten\n", "line 3, shares: 'ten'"),
        ("asset,shares\nA,1,200\nB,5\nC,6\n", "line 2 has 3 cells"),
        ("asset,weight\nA,50%\nB,50\n", "no % sign"),
    ],
)
def test_holdings_refused(file, content, message):
    with pytest.raises(InputError, match=message):
        read_holdings(file(content))
