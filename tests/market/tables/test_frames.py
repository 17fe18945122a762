"""A frame of any library and layout gives the answer of the same prices as a clean one."""

import io
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import portfolio_cg as pcg
from portfolio_cg.errors import InputError, command_line_wording
from portfolio_cg.market import history_from_prices, history_from_returns
from tests.market.made_up import assert_same, walk, warned

pa, pl = pytest.importorskip("pyarrow"), pytest.importorskip("polars")

PRICES = walk(60)
RETURNS = PRICES.pct_change()[1:]
DAYS = (PRICES.index - pd.Timestamp("1970")).days.to_numpy()
ROW = np.arange(len(PRICES))


def dated_by(values, name="date"):
    return lambda f: f.reset_index(drop=True).assign(**{name: values(f.index)})


def compact(index):
    return index.strftime("%Y%m%d").astype(int)


def unix(index):
    return (index - pd.Timestamp("1970")) // pd.Timedelta(1, "s")


def stacked(frame):
    return frame.rename_axis(columns="ticker").stack()


def from_csv(frame, **options):
    return pd.read_csv(io.StringIO(frame.to_csv()), **options)


def polars(frame):
    return pl.from_pandas(frame.reset_index())


FORMS = {
    "date column": lambda f: f.reset_index(),
    "date column last": dated_by(lambda index: index, "when"),
    "polars": polars,
    "polars dates": lambda f: polars(f).with_columns(pl.col("Date").dt.date()),
    "polars lazy": lambda f: polars(f).lazy(),
    "polars in Jakarta": lambda f: polars(f.tz_localize("Asia/Jakarta")),
    "polars long": lambda f: polars(f).unpivot(index="Date"),
    "Arrow": lambda f: pa.table(polars(f)),
    "Arrow from pandas": pa.Table.from_pandas,
    "Arrow batch": lambda f: pa.RecordBatch.from_pandas(f.reset_index()),
    "Arrow backend": lambda f: f.reset_index().convert_dtypes(dtype_backend="pyarrow"),
    "Arrow index": lambda f: f.set_axis(f.index.astype("timestamp[us][pyarrow]")),
    "Arrow date index": lambda f: f.set_axis(pd.Index(f.index.date, dtype="date32[pyarrow]")),
    "Arrow text index": lambda f: f.set_axis(f.index.astype(str).astype("string[pyarrow]")),
    "nullable": lambda f: f.astype("Float64"),
    "decimals": lambda f: f.map(lambda x: Decimal(repr(x))),
    "objects": lambda f: f.astype(object),
    "text": lambda f: f.map(repr),
    "date objects": lambda f: f.set_axis(f.index.date),
    "periods": lambda f: f.to_period("D").reset_index(),
    "categories": lambda f: f.set_axis(pd.CategoricalIndex(f.index)),
    "compact index": lambda f: f.set_axis(compact(f.index).rename(None)),
    "compact column": dated_by(compact),
    "compact floats": dated_by(lambda index: compact(index).astype(float), "d"),
    "Unix index": lambda f: f.set_axis(unix(f.index).rename(None)),
    "Unix column": dated_by(lambda index: 1000 * unix(index), "ts"),
    "Unix nanoseconds": dated_by(lambda index: 10**9 * unix(index)),
    "days since 1970": dated_by(lambda index: unix(index) // 86_400),
    "days since 1960": dated_by(lambda index: unix(index) // 86_400 + 3653),
    "spreadsheet days": dated_by(lambda index: unix(index) // 86_400 + 25_569),
    "date and Unix": lambda f: f.assign(unix=unix(f.index)),
    "date and ticker index": lambda f: stacked(f).to_frame("px"),
    "ticker and date index": lambda f: stacked(f).swaplevel().to_frame("value"),
    "unnamed series": lambda f: stacked(f).rename_axis([None, None]),
    "long": lambda f: stacked(f).reset_index().astype({"ticker": "category"}),
    "dates across": lambda f: f.T,
    "compact dates across": lambda f: f.set_axis(compact(f.index)).T,
    "read_csv": from_csv,
    "read_csv without a header": lambda f: from_csv(f, header=None),
    "read_csv of row numbers": lambda f: from_csv(f.reset_index()),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
def test_prices_in_any_form(form, step):
    history = history_from_prices(form(PRICES[::step]))
    assert_same(history.prices, PRICES)
    assert (history.periods_per_year, history.source, history.warnings) == (252, "prices", ())
    assert_same(pcg.read_prices(form(PRICES[::step])), PRICES)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_returns_in_any_form(form):
    assert_same(history_from_returns(form(RETURNS)).returns, RETURNS)


def test_estimate_and_backtest_take_a_frame_newest_first():
    given = polars(PRICES[::-1])
    weights = [pcg.optimize(pcg.estimate(prices=each)).weights for each in (given, PRICES)]
    pd.testing.assert_series_equal(*weights)
    runs = [pcg.backtest(prices=each, window=30, rebalance=10) for each in (given, PRICES)]
    assert_same(*(run.strategies["auto"].weights for run in runs))


def test_polars_needs_no_pyarrow(monkeypatch, tmp_path):
    given = polars(PRICES).with_columns(pl.col("Date").dt.date())
    given.write_parquet(tmp_path / "p.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    monkeypatch.setattr(pl.DataFrame, "to_pandas", None)
    assert_same(pcg.read_prices(given), PRICES)
    assert_same(pcg.read_prices(tmp_path / "p.parquet"), PRICES)
    monkeypatch.setitem(sys.modules, "polars", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        pcg.read_prices(tmp_path / "p.parquet")


def test_fields_in_a_frame():
    fields = pd.concat({"Close": 2 * PRICES, "Adj Close": PRICES, "Volume": PRICES * 0}, axis=1)
    for given in (
        fields,
        fields.swaplevel(axis=1),
        fields.stack(future_stack=True),
        from_csv(fields),
    ):
        history = history_from_prices(given)
        assert_same(history.prices, PRICES)
        assert history.column == "Adj Close"
    bars = fields.xs("ALDER", axis=1, level=1).assign(Open=1.5, High=999.5, Low=0.5)
    assert_same(history_from_prices(bars).prices, PRICES.ALDER.to_frame("asset"))
    assert_same(pcg.read_prices(fields, raw_close=True), 2 * PRICES)


def test_a_refusal_says_where_its_keyword_belongs():
    close = PRICES.ALDER
    bars = pd.DataFrame({"w": close.shift().bfill(), "x": close + 5, "y": close - 5, "z": close})
    with command_line_wording(False), pytest.raises(InputError, match=r"column=.*read_prices"):
        pcg.estimate(prices=bars)
    assert_same(pcg.read_prices(bars, column="z"), close.to_frame("asset"))


@pytest.mark.parametrize(
    "labels",
    [
        [7203, 700, 5],
        ["LOW", "OPEN", "DAY"],
        [0, 1, 2],
        ["A_close", "B_close", "C_close"],
        ["Low", "Mid", "High"],
    ],
)
def test_the_callers_labels_are_kept(labels):
    prices = PRICES.set_axis(labels, axis=1)
    for given in (prices, prices.reset_index(), stacked(prices), stacked(prices).reset_index()):
        assert_same(history_from_prices(given).prices, prices)


COUNTERS = {
    "row numbers": ROW,
    "from a thousand": 1000 + ROW,
    "in tens": 50_000 + 10 * ROW,
    "downward": 500 - ROW,
    "with gaps": 7000 + ROW + ROW // 7,
    "weeks": 1 + ROW // 5,
    "a running total": np.cumsum(np.random.default_rng(0).integers(100, 900, len(ROW))),
    "elapsed years": ROW / 252,
    "Unix times": 86_400 * DAYS + 57_600,
    "Julian days": DAYS + 2_440_587.5,
    "decimal years": 1970 + DAYS / 365.25,
    "compact dates": compact(PRICES.index).to_numpy(),
}


@pytest.mark.parametrize("counter", COUNTERS.values(), ids=COUNTERS)
def test_a_counter_is_never_an_asset(file, counter):
    wide = walk(60, [f"S{number}" for number in range(30)])
    given = pd.concat([wide.iloc[:, :20].assign(X=counter), wide.iloc[:, 20:]], axis=1)
    for prices in (given, pcg.read_prices(file(given.sample(frac=1, random_state=0).to_csv()))):
        history = history_from_prices(prices)
        assert_same(history.prices, wide)
        assert warned(history.warnings, "X only counts")


def test_dates_in_an_array_are_no_asset():
    history = history_from_prices(np.column_stack([PRICES, ROW + 1]))
    assert list(history.returns) == [0, 1, 2]
    assert list(history_from_returns(np.column_stack([ROW[1:], RETURNS])).returns) == [1, 2, 3]


@pytest.mark.parametrize(
    "fund",
    [
        100 * 1.0001**ROW,
        10_000 * 1.0001 ** (DAYS - DAYS[0]),
        100 + 0.01 * ROW,
        np.round(1_000_000 * 1.00017 ** (DAYS - DAYS[0])),
        np.round(10_000 * 1.00003**ROW),
        50 + np.cumsum(np.random.default_rng(0).uniform(0, 0.02, len(ROW))),
    ],
)
def test_a_money_fund_only_rises_and_is_an_asset(fund):
    assert_same(pcg.read_prices(PRICES.assign(FUND=fund)), PRICES.assign(FUND=fund))


def test_a_clean_frame_is_not_copied_and_no_frame_is_changed():
    values = RETURNS.to_numpy().copy()
    clean = pd.DataFrame(values, RETURNS.index, RETURNS.columns, copy=False)
    assert np.shares_memory(history_from_returns(clean).returns.to_numpy(), values)
    given = stacked(-PRICES).rename("PRC").reset_index()
    before = given.copy()
    for read in map(pcg.read_prices, (given, PRICES)):
        read.iloc[0] = 0
    pd.testing.assert_frame_equal(given, before)
    assert given.attrs == PRICES.attrs == {} and PRICES.iloc[0].all()


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(ROW + 1900),
        pd.Index(ROW, name="week"),
        pd.Index([f"T{row}" for row in ROW]),
        pd.MultiIndex.from_product([range(2000, 2006), range(1, 11)]),
    ],
)
def test_labels_that_are_no_dates_stay(index):
    history = history_from_prices(PRICES.set_axis(index))
    assert history.prices.index.equals(index) and history.periods_per_year == 1


def test_percent_in_a_frame_is_never_guessed_in_silence():
    calm = (100 * RETURNS).clip(-0.9, 0.9)
    for given in (100 * RETURNS, polars(100 * RETURNS), calm):
        with pytest.raises(InputError, match="--percent"):
            history_from_returns(given)
    assert_same(pcg.read_returns(100 * RETURNS), RETURNS)
    assert_same(history_from_returns(pcg.read_returns(calm, percent=False)).returns, calm)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (PRICES.reset_index().mask(lambda f: f == PRICES.index[4]), "row 5"),
        (PRICES.astype(object).mask(PRICES.iloc[6, 1] == PRICES, "oops"), "row 7, BIRCH: 'oops'"),
        (pd.concat([stacked(PRICES), 2 * stacked(PRICES[:1])]), "Conflicting rows for ALDER"),
        (pl.DataFrame(), "empty"),
    ],
)
def test_faults_are_named_by_row(frame, message):
    with pytest.raises(InputError, match=message):
        history_from_prices(frame)


def test_what_the_loading_library_did_to_a_file_is_seen_through():
    fields = pd.concat({"Close": PRICES, "Open": PRICES + 1}, axis=1)
    assert_same(pcg.read_prices(pl.read_csv(io.StringIO(fields.to_csv()))), PRICES)
    text = 'Tanggal,Terakhir,Perubahan%\n2021-01-04,"6.835","0,5%"\n2021-01-05,"7.090","3,7%"'
    warnings = pcg.read_prices(pd.read_csv(io.StringIO(text))).attrs["warnings"]
    assert warned(warnings, "6.835 may have lost its thousands")


def test_an_index_of_years_and_months():
    monthly = walk(freq="ME")
    given = monthly.set_index(
        [monthly.index.year.rename("year"), monthly.index.month.rename("month")]
    )
    assert_same(history_from_prices(given).prices, monthly)


def test_a_long_frame_without_dates_is_not_one_asset():
    given = stacked(PRICES.reset_index(drop=True)).to_frame("close")
    with pytest.raises(InputError, match="no column of dates"):
        history_from_prices(given)


def test_returns_of_styles_are_not_fields():
    styles = RETURNS.set_axis(["Value", "Low", "Volume"], axis=1)
    assert_same(history_from_returns(styles).returns, styles)


def test_log_returns_that_keep_their_labels_are_converted_once():
    simple = pcg.example_prices().pct_change().dropna()
    once = pcg.read_returns(np.log1p(simple).add_suffix(" log return"))
    assert np.allclose(pcg.estimate(returns=once).mean, simple.mean(), rtol=1e-12, atol=0)
    assert np.allclose(pcg.read_returns(pcg.read_returns(once)), simple, rtol=1e-12, atol=1e-15)


def test_a_column_of_infinite_returns_is_refused_without_a_numpy_warning():
    with pytest.raises(pcg.InputError, match="Infinite values in A1"):
        pcg.estimate(returns=pcg.example_prices().pct_change().assign(A1=np.inf))
