"""One convention for a whole column, found from the file or asked for."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from portfolio_cg.errors import InputError
from portfolio_cg.market import read_prices, read_returns
from portfolio_cg.market.cells.numerals import read_number, read_plain_numbers
from tests.market.made_up import assert_same, walk, warned

PRICES = walk(levels=np.array([1000, 50, 2e6]))
RETURNS = (3 * PRICES.pct_change()[1:]).round(4)


def swapped(text):
    return text.translate(str.maketrans(",.", ".,"))


STYLES = {
    "thousands commas": lambda x: f"{x:,.2f}",
    "dollars": lambda x: f"${x:,.2f}",
    "decimal comma": lambda x: swapped(f"{x:.2f}"),
    "thousands points": lambda x: swapped(f"Rp {x:,.2f}"),
    "thousands spaces": lambda x: swapped(f"{x:,.2f} €".replace(",", "\u202f")),
    "apostrophes": lambda x: f"CHF {x:,.2f}".replace(",", "'"),
    "exponents": lambda x: f"{x:.9E}",
    "padded": lambda x: f" {x} ",
}


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("style", STYLES.values(), ids=STYLES)
def test_number_styles(file, style, separator):
    assert_same(read_prices(file(PRICES.map(style).to_csv(sep=separator))), PRICES)


@given(st.floats(-1e12, 1e12), st.sampled_from(["{:,.4f}", "{:.4f}", "{:.6e}"]), st.booleans())
def test_a_formatted_number_reads_back(value, template, comma):
    text = template.format(value)
    found = read_number(swapped(text) if comma else text, "," if comma else ".")
    assert found == float(text.replace(",", ""))


@given(
    st.lists(st.text("0123456789.,-+eE n/aN", max_size=6), min_size=1, max_size=3), st.booleans()
)
def test_the_fast_parser_accepts_nothing_that_the_careful_one_reads_otherwise(cells, comma):
    mark = "," if comma else "."
    fast = read_plain_numbers([";".join(["1", *cells])], ";", len(cells) + 1, mark)
    careful = [read_number(cell, mark) for cell in ["1", *cells]]
    assert fast is None or fast[0] == pytest.approx(careful, nan_ok=True)


@pytest.mark.parametrize(("separator", "decimal"), [(",", "."), (";", ","), ("\t", ".")])
def test_large_files_take_the_fast_parser_to_the_same_numbers(file, separator, decimal):
    prices = walk(450, [f"S{number}" for number in range(250)])
    prices = prices.mask(np.random.default_rng(0).random(prices.shape) < 0.1)
    assert_same(read_prices(file(prices.to_csv(sep=separator, decimal=decimal))), prices)


def test_a_long_row_cannot_make_up_for_a_short_one(file):
    lines = walk(100, [f"S{number}" for number in range(50)]).to_csv().splitlines()
    lines[50], lines[51] = lines[50] + ",1.5", lines[51].rpartition(",")[0]
    with pytest.raises(InputError, match="line 51 has 52 cells"):
        read_prices(file("\n".join(lines)))


@pytest.mark.parametrize(
    "cell", ["12..5", "1,23.5", "about 5", "inf", "1e999", "5²", "1.5M", "5-6"]
)
def test_a_bad_number_names_its_line_and_asset(file, cell):
    table = PRICES.astype(object)
    table.iloc[7, 1] = cell
    with pytest.raises(InputError, match="line 9, BIRCH"):
        read_prices(file(table.to_csv()))


@pytest.mark.parametrize("cell", ["", "null", "#N/A", "#DIV/0!", "-", "n/a", "."])
def test_missing_values(file, cell):
    table = PRICES.astype(object)
    table.iloc[0], table.iloc[7, 1] = cell, cell
    assert_same(read_prices(file(table.to_csv())), PRICES.mask(table == cell))


def two_days(header, first, second):
    separator = header[4]
    return f"{header}\n2021-01-04{separator}{first}\n2021-01-05{separator}{second}\n"


def test_another_column_settles_the_thousands_point(file):
    content = two_days("Date,Close,Change %", '"8.700","0,5%"', '"950","-1,5%"')
    assert read_prices(file(content)).iloc[:, 0].tolist() == [8700, 950]


def test_columns_may_differ_but_cells_may_not(file):
    prices = read_prices(file(two_days("Date;A;B", "1.5;1.234", "2.25;1.234,5")))
    assert prices.to_numpy().tolist() == [[1.5, 1234], [2.25, 1234.5]]
    with pytest.raises(InputError, match=r"line 3.*--decimal"):
        read_prices(file(two_days("Date;A", "1.5", "2,25")))


@pytest.mark.parametrize(
    "content", [two_days("Date;A", "8.700", 950), two_days("Date,A", "8.700", 950)]
)
def test_an_ambiguous_mark_is_asked_for(file, content):
    with pytest.raises(InputError, match=r"8\.7 or 8700.*--decimal"):
        read_prices(file(content))
    assert read_prices(file(content), decimal="comma").iloc[0, 0] == 8700
    assert read_prices(file(content), decimal="point").iloc[0, 0] == 8.7


def test_three_decimals_in_a_plain_file(file):
    prices = walk() + 0.001
    assert_same(read_prices(file(prices.to_csv(float_format="%.3f"))), prices)
    grouped = read_prices(file(two_days("Date,A", '"1,520"', 990)))
    assert grouped.A.tolist() == [1520, 990]
    assert warned(grouped.attrs["warnings"], "--decimal comma")


@pytest.mark.parametrize(
    "pattern",
    [
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%y-%m-%d", "%Y/%m/%d", "%Y%m%d"),
        *("%d-%b-%y", "%b %d, %Y", "%A, %d %B %Y", "%Y年%m月%d日", "%m/%d/%Y 4:00:00 PM"),
        *("%Y-%m-%dT00:00:00+07:00", "%Y-%m-%d 23:30:00-05:00", "%Y-%m-%dT00:00:00.000Z"),
    ],
)
def test_date_styles(file, pattern):
    assert_same(read_prices(file(PRICES.set_axis(PRICES.index.strftime(pattern)).to_csv())), PRICES)


@pytest.mark.parametrize(("origin", "unit"), [("1899-12-30", "D"), ("1970", "s"), ("1970", "ms")])
def test_dates_as_numbers(file, origin, unit):
    numbers = (PRICES.index - pd.Timestamp(origin)) // pd.Timedelta(1, unit)
    assert_same(read_prices(file(PRICES.set_axis(numbers).to_csv())), PRICES)


def test_month_names_and_whole_months(file):
    named = read_prices(file("Date,A\n3 Agustus 2020,1\n4. Okt. 2020,2\n5 de diciembre de 2020,3"))
    assert list(named.index.strftime("%d %m")) == ["03 08", "04 10", "05 12"]
    monthly = walk(freq="ME")
    for pattern in ("%Y%m", "%Y-%m", "%b %Y", "%b-%y"):
        content = monthly.set_axis(monthly.index.strftime(pattern)).to_csv()
        assert_same(read_prices(file(content)), monthly)


def test_an_ambiguous_order_is_asked_for(file):
    path = file("Date,A\n01/02/2021,1\n02/02/2021,2\n03/02/2021,3\n")
    with pytest.raises(InputError, match=r"2021-02-01 or 2021-01-02.*--date-order"):
        read_prices(path)
    assert read_prices(path, date_order="dmy").index[-1] == pd.Timestamp("2021-02-03")
    assert read_prices(path, date_order="mdy").index[-1] == pd.Timestamp("2021-03-02")
    with pytest.raises(InputError, match="is not a date in the order"):
        read_prices(file("Date,A\n13/02/2021,1\n14/02/2021,2\n02/15/2021,3\n"))


@pytest.mark.parametrize("pattern", ["%d/%m/%Y", "%m/%d/%Y"])
def test_even_spacing_settles_the_order_of_monthly_dates(file, pattern):
    monthly = walk(freq="MS")
    content = monthly.set_axis(monthly.index.strftime(pattern)).to_csv()
    assert_same(read_prices(file(content)), monthly)


def test_exchanges_saved_in_utc_return_to_their_own_dates(file):
    east = PRICES[["ALDER"]].tz_localize("Asia/Jakarta").tz_convert("UTC")
    west = PRICES[["BIRCH"]].tz_localize("America/New_York").tz_convert("UTC")
    prices = read_prices(file(east.join(west, how="outer").to_csv()))
    assert_same(prices, PRICES[["ALDER", "BIRCH"]])
    assert warned(prices.attrs["warnings"], "2021-01-03 is read as 2021-01-04")


@pytest.mark.parametrize(
    "content",
    [
        RETURNS.to_csv(),
        RETURNS.map("{:.2%}".format).to_csv(),
        RETURNS.map(lambda x: f"({-x:.2%})" if x < 0 else f"{x:+.2%}").to_csv(),
        RETURNS.map(lambda x: swapped(f"{100 * x:.2f} %").replace("-", "\u2212")).to_csv(sep=";"),
        "Date,ALDER,BIRCH,CEDAR\n,%,%,%\n" + (100 * RETURNS).to_csv(header=False),
    ],
)
def test_returns_as_fractions_or_marked_percent(file, content):
    returns = read_returns(file(content))
    assert_same(returns, RETURNS)
    assert returns.attrs["warnings"] == ()


def test_unmarked_percent_is_reported_when_proven_and_asked_for_when_not(file):
    table = 100 * RETURNS
    table.iloc[3, 0] = -99.99
    returns = read_returns(file(table.to_csv()))
    assert_same(returns, RETURNS.mask(table < -99))
    assert warned(returns.attrs["warnings"], "read as percent")
    assert warned(returns.attrs["warnings"], "count as missing", "ALDER (2021-01-08)")
    calm = file((100 * RETURNS).clip(-0.9, 0.9).to_csv())
    with pytest.raises(InputError, match="--percent or --no-percent"):
        read_returns(calm)
    assert read_returns(calm, percent=True).min().min() == pytest.approx(-0.009)
    assert read_returns(calm, percent=False).min().min() == -0.9


def test_returns_that_are_refused(file):
    with pytest.raises(InputError, match="has no % sign"):
        read_returns(file(two_days("Date,A", "1.5%", "-0.5")))
    with pytest.raises(InputError, match="Use --prices"):
        read_returns(file(PRICES.to_csv()))
