import numpy as np
import pytest

from portfolio_cg.errors import InputError
from portfolio_cg.market import read_asset_table

FUND = """Demo Fund
Fund Holdings as of,"Feb 24, 2023"
Shares Outstanding,"1,000,000.00"

Name,Ticker,Sector,Weight (%),Market Value
ALDER INC,ALDER,Industrials,61.00,"500,000.00"
BIRCH CO,NA,-,39.00,"300,000.00"
,Total,,100.00,"800,000.00"

"Holdings may change, and are no advice."
"""


def test_a_funds_file(file):
    table = read_asset_table(file(FUND))
    assert list(table.index) == ["ALDER", "NA"]
    assert table["Weight (%)"].tolist() == [0.61, 0.39]
    assert table["Market Value"].tolist() == [5e5, 3e5]
    assert table["Sector"].fillna("none").tolist() == ["Industrials", "none"]
    assert table.attrs["warnings"] == ()


@pytest.mark.parametrize(
    "content",
    [
        "asset,beta\n0700,0.085\nB,1.2\n",
        ",beta\n0700,8.5%\nB,120%\n",
        "Firm;beta\n0700;0,085\nB;1,2\n",
        "My betas\n\nbeta,Symbol\n0.085,0700\n1.2,B\n1.2,B\n",
    ],
)
def test_numbers(file, content):
    assert read_asset_table(file(content))["beta"].to_dict() == {"0700": 0.085, "B": 1.2}


def test_a_row_of_header_words_is_still_a_row(file):
    table = read_asset_table(file("asset,kind,style\nA,Stock,Value\nB,Fund,Growth\n"))
    assert table["style"].to_dict() == {"A": "Value", "B": "Growth"}


def test_rows_that_disagree_give_no_value(file):
    table = read_asset_table(file("asset,sector,beta\nA,Tech,1\nA,Tech,2\nB,Banks,3\n"))
    assert table.loc["A", "sector"] == "Tech"
    assert np.isnan(table.loc["A", "beta"])
    assert "A more than once" in table.attrs["warnings"][0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("A,0.5\nB,0.5\n", "no table of assets"),
        ("asset,beta\nA,1,2\nB,1\n", "line 2 has 3 cells"),
        ("asset,mean\nA,5%\nB,5\n", "no % sign"),
        ("asset,beta,beta\nA,1,2\n", "several columns 'beta'"),
    ],
)
def test_refused(file, content, message):
    with pytest.raises(InputError, match=message):
        read_asset_table(file(content))


def test_dotted_dates_and_dashes_for_units_leave_the_numbers_readable(file):
    table = read_asset_table(file("Ticker,Beta,As of\n,-,\nA,1.25,14.03.2025\nB,0.5,14.03.2025\n"))
    assert table.to_dict("list") == {"Beta": [1.25, 0.5], "As of": ["14.03.2025"] * 2}
