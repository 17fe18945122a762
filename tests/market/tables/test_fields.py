"""The right column is read, and a doubt about it is spoken."""

import pandas as pd
import pytest

from portfolio_cg.errors import InputError
from portfolio_cg.market import read_covariance, read_prices, read_returns
from tests.market.made_up import assert_same, walk, warned

PRICES = walk()
ALDER = PRICES[["ALDER"]]
RIGHT, WRONG = PRICES["ALDER"], PRICES["BIRCH"]
LONG = PRICES.rename_axis(columns="Ticker").stack().rename("Price").reset_index()


def table(columns):
    return pd.DataFrame(columns).to_csv()


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ("Close", "Close (Adj)"),
        ("Close (unadjusted)", "Close (adjusted)"),
        ("Close", "Split Adjusted Close"),
        ("Cierre*", "Cierre ajus.**"),
        ("Schluss", "Bereinigter Schluss"),
        ("Value", "Price"),
        ("Shares Outstanding", "NAV per Share"),
    ],
)
def test_the_better_of_two_fields(file, wrong, right):
    prices = read_prices(file(table({wrong: WRONG, right: RIGHT}), "ALDER.csv"))
    assert_same(prices, ALDER)
    assert prices.attrs["warnings"] == ()


def test_doubts_about_fields_are_spoken(file):
    tied = read_prices(file(table({"NAV": RIGHT, "Market price": WRONG})))
    assert warned(tied.attrs["warnings"], "'NAV' is read, not 'Market price'")
    unknown = read_prices(file(table({"Kurs": RIGHT, "Umsatz": WRONG})))
    assert warned(unknown.attrs["warnings"], "--column Kurs")


@pytest.mark.parametrize("template", ["Close ({})", "{} - Close"])
def test_assets_named_beside_a_field(file, template):
    assert_same(read_prices(file(PRICES.rename(columns=template.format).to_csv())), PRICES)


def test_a_setting_above_the_header_is_no_asset(file):
    text = "Period,D\nCurrency,USD\n" + table({"PX_LAST": RIGHT})
    assert_same(read_prices(file(text, "ALDER.csv")), ALDER)


def test_a_change_in_money_is_no_return(file):
    returns = ALDER.pct_change()[1:]
    fields = {"Close": RIGHT[1:], "Change": RIGHT.diff()[1:] / 50}
    with pytest.raises(InputError, match="in money"):
        read_returns(file(table(fields)))
    both = table({**fields, "Change %": 100 * returns["ALDER"]})
    assert_same(read_returns(file(both, "ALDER.csv")), returns)


def test_doubtful_returns_get_a_warning(file):
    calm_percent = read_returns(file((10 * PRICES.pct_change()[1:]).to_csv()))
    assert warned(calm_percent.attrs["warnings"], "--percent")
    cumulative = read_returns(file((walk(300) / 100 - 1).to_csv()))
    assert warned(cumulative.attrs["warnings"], "cumulative")


def test_a_long_table_with_classes_and_currencies(file):
    rows = LONG.assign(Asset="Equity", Currency=["USD", "EUR", "EUR"] * len(PRICES))
    prices = read_prices(file(rows[["Date", "Asset", "Ticker", "Price", "Currency"]].to_csv()))
    assert_same(prices, PRICES)
    assert warned(prices.attrs["warnings"], "USD (ALDER), EUR (BIRCH, CEDAR)")


@pytest.mark.parametrize(
    ("security", "quoting"), [("Trees", 0), ("Trees", 2), ("Trees, Inc.", 0), ('6" Trees', 0)]
)
def test_a_large_long_table(file, security, quoting):
    prices = walk(800, ["0700", "7203", "0005"])
    prices.iloc[5, 1] = None
    rows = prices.rename_axis(columns="Ticker").stack().rename("Price").reset_index()
    text = rows.assign(Note=security).to_csv(index=False, quoting=quoting)
    assert_same(read_prices(file(text)), prices)
    with pytest.raises(InputError, match=f"line {len(rows) + 2} has 5 cells"):
        read_prices(file(text + "2025-01-02,0700,1,234.5,Trees\n"))


@pytest.mark.parametrize(
    "style",
    [
        "%d/%m/%Y 16.00.00",
        "%d.%m.%Y klo 16.00.00",
        "Mo., %d.%m.%Y",
        "%Y/%m/%d(月)",
        "%Y. %m. %d 오후 3:30:00",
        "%Y-%m-%d 16:00:00 America/New_York",
        "%a %b %d %Y 00:00:00 GMT+0100 (Central European Standard Time)",
        "%d/%m/2564",
    ],
)
def test_dates_in_local_dress(file, style):
    assert_same(read_prices(file(PRICES.to_csv(date_format=style))), PRICES)


def test_compact_dates_under_an_unknown_word_in_any_column(file):
    rows = LONG.assign(Date=LONG["Date"].dt.strftime("%Y%m%d"))[["Ticker", "Date", "Price"]]
    text = rows.rename(columns={"Date": "<DTYYYYMMDD>"}).to_csv(index=False)
    assert_same(read_prices(file(text)), PRICES)


def test_several_times_of_one_day(file):
    text = "From,Close,To,Volume\n" + "".join(
        f"{day:%F} 09:00,{price},{day:%F} 16:00,5\n" for day, price in RIGHT.items()
    )
    assert_same(read_prices(file(text, "ALDER.csv")), ALDER)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Date,A\nMar 23,3\nFeb 23,2\nJan 23,1\n", "is not a date"),
        ("Year,Month,A\n2021,1,3\n2021,2,2\n2021,3,1\n", "separate columns"),
    ],
)
def test_unread_dates_are_refused(file, text, words):
    with pytest.raises(InputError, match=words):
        read_prices(file(text))


@pytest.mark.parametrize("style", ["%.2fp", "%.2f TL", "Fr. %.2f", "%.2f CLP"])
def test_more_signs_of_money(file, style):
    assert_same(read_prices(file(PRICES.to_csv(float_format=style))), PRICES)


def test_correlations_are_not_covariances(file):
    matrix, _ = read_covariance(file(",A,B\nA,1,0.3\nB,0.3,1\n"))
    assert warned(matrix.attrs["warnings"], "like correlations")
