import numpy as np
import pandas as pd
import pytest

from portfolio_cg.errors import InputError
from portfolio_cg.market import read_covariance, read_holdings, read_text
from tests.market.made_up import assert_same, warned

MEAN = [0.01, -0.02, 0.03]


def matrix(names=("NA", "0700", "TRUE")):
    values = [[0.04, 0.01, -0.005], [0.01, 0.09, 0.02], [-0.005, 0.02, 0.16]]
    return pd.DataFrame(values, list(names), list(names))


@pytest.mark.parametrize("names", [("NA", "0700", "TRUE"), ("0", "1", "2"), ("MEAN", "SUM", "A B")])
def test_covariance_is_matched_by_label(file, names):
    shuffled = matrix(names).iloc[:, [2, 0, 1]]
    found, mean = read_covariance(file(shuffled.to_csv()))
    assert_same(found, matrix(names))
    assert mean is None


@pytest.mark.parametrize(
    "content",
    [
        matrix().assign(mean=MEAN).to_csv(),
        matrix().assign(Mean=MEAN).T.to_csv(),
        ("Risk\n\n" + matrix().assign(mean=MEAN).to_csv(sep=";", decimal=",")).encode("utf-16"),
    ],
)
def test_covariance_with_means(file, content):
    found, mean = read_covariance(file(content))
    assert_same(found, matrix())
    assert mean.to_dict() == dict(zip(matrix(), MEAN, strict=True))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (matrix().iloc[:2], "no row for TRUE"),
        (matrix().iloc[:, :2], "no column for TRUE"),
        (matrix().where(np.tri(3, dtype=bool)), r"\(NaN\) in row NA, column 0700"),
        (matrix().assign(mean=[1, np.nan, 2]), "row 0700, column mean"),
        (matrix().reset_index(drop=True), "not a labelled covariance"),
        (matrix("AAB"), "more than once"),
    ],
)
def test_covariance_refused(file, table, message):
    with pytest.raises(InputError, match=message):
        read_covariance(file(table.to_csv()))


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
        ("asset,shares\nA,1\nA,2\n", "A more than once"),
        ("asset,shares\nA,ten\nB,2\n", "line 2, shares: 'ten'"),
        ("asset,shares\nA,1\nB,\nC,2\n", "line 3: B has no number"),
        ("asset,shares\nA,1\nB,ten\n", "line 3: B has no number"),
        ("asset,shares\nA,1\nBig Tree,ten\n", "line 3: Big Tree has no number"),
        ("asset,shares\nA,1,200\nB,5\nC,6\n", "line 2 has 3 cells"),
        ("asset,weight\nA,50%\nB,50\n", "no % sign"),
    ],
)
def test_holdings_refused(file, content, message):
    with pytest.raises(InputError, match=message):
        read_holdings(file(content))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_text_in_any_encoding(file, encoding):
    assert read_text(file('a = "Société"\r\n'.encode(encoding))) == 'a = "Société"\n'
