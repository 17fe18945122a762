"""Prices quoted in pence and other minor units."""

import numpy as np
import pytest

from portfolio_cg.errors import InputError
from portfolio_cg.market import Download

RANGE = ("2021-01-04", "2021-06-30")
DATES = ("--start", RANGE[0], "--end", RANGE[1])


def download(tickers, currency=None):
    return Download.of(tickers, *RANGE, currency, offline=False, refresh=False)


@pytest.mark.parametrize(
    ("minor", "whole", "parts"),
    [("GBp", "GBP", 100), ("ILA", "ILS", 100), ("KWF", "KWD", 1000), ("USX", "USD", 100)],
)
def test_orders_are_sized_in_whole_units(yahoo, minor, whole, parts):
    small = yahoo.serve("SMALL", currency=minor)[: RANGE[1]]
    large = yahoo.serve("LARGE", currency=whole)[: RANGE[1]]
    for target in (None, whole, minor):
        closes = download(["SMALL", "LARGE"], target).closes()
        assert closes.attrs["currency"] == whole
        np.testing.assert_allclose(closes, np.c_[small / parts, large], rtol=1e-14)


def test_orders_refuse_two_currencies(yahoo):
    yahoo.serve("OAK.L", currency="GBp")
    yahoo.serve("ELM")
    with pytest.raises(InputError, match="one currency"):
        download(["OAK.L", "ELM"]).closes()


def test_fetch_warns_of_units_that_a_file_would_not_show(yahoo, cli):
    yahoo.serve("OAK.L", currency="GBp")
    yahoo.serve("ASH.L", currency="GBP")
    both = ("fetch", *DATES, "--tickers", "OAK.L", "ASH.L")
    assert "mixed units: GBp (OAK.L), GBP (ASH.L)" in cli(*both).err
    assert "Add --currency GBP" in cli("fetch", *DATES, "--tickers", "OAK.L").err
    assert cli(*both, "--currency", "GBP").err == ""
