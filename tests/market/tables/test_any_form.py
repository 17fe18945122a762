"""One table of prices in random mixes of forms is read exactly, or refused with the cause.

PORTFOLIO_CG_CASES=20000 makes a long run of it.
"""

import gzip
import io
import os
import random

import numpy as np
import pandas as pd
import pytest

from portfolio_cg.errors import InputError
from portfolio_cg.market import history_from_prices, read_prices
from tests.market.made_up import walk

pa, pl = pytest.importorskip("pyarrow"), pytest.importorskip("polars")

CASES = int(os.environ.get("PORTFOLIO_CG_CASES", "300")) // 4
NAMES = ["ALDER", "BIRCH", "0700", "7203", "LOW", "OPEN", "BRK.B", "Érable", "DAY", "NAV", "RET"]
EPOCH = pd.Timestamp("1970")
DATES = {
    "typed": lambda times: times,
    "zoned": lambda times: times.tz_localize("Asia/Jakarta"),
    "ISO": lambda times: times.astype(str),
    "day first": lambda times: times.strftime("%d/%m/%Y %H:%M").str.removesuffix(" 00:00"),
    "month first": lambda times: times.strftime("%m/%d/%Y %I:%M %p"),
    "month name": lambda times: times.strftime("%d-%b-%Y %H:%M").str.removesuffix(" 00:00"),
    "compact": lambda times: times.strftime("%Y%m%d%H%M" if times.hour.any() else "%Y%m%d").astype(
        int
    ),
    "seconds": lambda times: (times - EPOCH) // pd.Timedelta("1s"),
    "milliseconds": lambda times: (times - EPOCH) // pd.Timedelta("1ms"),
    "serial": lambda times: (times - EPOCH) / pd.Timedelta("1D") + 25_569,
}


def long(table, dated, rng):
    rows = table.rename_axis(columns="ticker").unstack().dropna().rename("value").reset_index()
    columns = {
        rng.choice(["date", "Datum"]): dated(rows.Date),
        rng.choice(["Symbol", "tic"]): rows.ticker,
    }
    if rng.random() < 0.5:
        factor = np.where(np.arange(len(rows)) % 9 < 4, 4, 1)
        sign = np.where(np.arange(len(rows)) % 5, 1, -1)
        columns |= {"PRC": rows.value * factor * sign, "CFACPR": factor, "RET": "C"}
    else:
        right, wrong = rng.choice([("Adj Close", "Close"), ("price", "volume"), ("Bid", "Offer")])
        columns |= {right: rows.value, wrong: (rows.value * 1.5).round(2)}
    return pd.DataFrame({name: columns[name] for name in rng.sample(list(columns), len(columns))})


def wide(table, dated, rng):
    frame = table.reset_index(drop=True)
    frame.insert(rng.choice([0, 0, frame.shape[1]]), "Date", dated(table.index))
    if rng.random() < 0.4:
        counter = rng.choice([np.arange(len(frame)), DATES["seconds"](table.index)])
        frame.insert(rng.randint(0, frame.shape[1]), rng.choice(["unix", "k"]), counter)
    return frame


def fields(table, dated, rng):
    template = rng.choice(["{0}_{1}", "{1}.{0}", "{0} ({1})"])
    frame = pd.concat({"Close": table, "High": (table * 1.5).round(2)}, axis=1)
    return wide(frame.set_axis([template.format(*pair) for pair in frame], axis=1), dated, rng)


def side_by_side(table, dated, rng):
    known = [table[name].dropna() for name in table]
    pairs = [
        pd.DataFrame({f"{x.name} Date": dated(x.index), f"{x.name} Close": x.array}) for x in known
    ]
    return pd.concat([pair.convert_dtypes() for pair in pairs], axis=1)


def across(table, dated, rng):
    return table.set_axis(table.index.astype(str)).T.rename_axis("Ticker").reset_index()


def as_text(frame, rng):
    separator, decimal = rng.choice([",.", ",.", ";,", ";.", "\t.", "\t,"])
    text = frame.to_csv(index=rng.random() < 0.2, sep=separator, decimal=decimal)
    text = rng.choice(["", "", "Made-up prices\n\n"]) + text
    data = text.encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16"]))
    return gzip.compress(data) if rng.random() < 0.1 else data


def as_workbook(frame, rng):
    zoned = frame.select_dtypes("datetimetz")
    stream = io.BytesIO()
    frame.astype(dict.fromkeys(zoned, "string")).to_excel(stream, index=False, engine="openpyxl")
    return stream.getvalue()


CONTAINERS = [
    *[as_text] * 4,
    as_workbook,
    lambda frame, rng: frame.to_parquet(index=False),
    lambda frame, rng: frame,
    lambda frame, rng: frame.set_index(frame.columns[0]) if "Date" in frame.columns[:1] else frame,
    lambda frame, rng: frame.convert_dtypes(dtype_backend="pyarrow"),
    lambda frame, rng: pl.from_pandas(frame),
    lambda frame, rng: pa.Table.from_pandas(frame, preserve_index=False),
]


def written(rng):
    """Prices, and some form of them."""
    prices = walk(
        rng.choice([12, 25, 45]),
        rng.sample(NAMES, rng.randint(2, 5)),
        start=rng.choice(["2021-01-04", "1999-11-15", "1969-12-10"]),
        freq=rng.choice(["B", "B", "W-FRI", "ME"]),
        seed=rng.randrange(10**6),
        levels=rng.choice([20, 100, 25_000]),
    )
    prices.iloc[rng.randrange(1, len(prices) - 1), 0] = np.nan
    layout = rng.choice([wide, wide, long, long, fields, side_by_side, across])
    table = prices
    # Within weeks of 1970, hours in milliseconds cannot be told from years in seconds.
    if layout is not across and rng.random() < 0.35 and prices.index[0].year > 1970:
        hours = [(prices * 1.01).round(2).shift(9, freq="h"), prices.shift(15, freq="h")]
        table = pd.concat(hours).sort_index()
    style = DATES[rng.choice(list(DATES))]
    frame = layout(table[:: rng.choice([1, -1])], lambda x: style(pd.DatetimeIndex(x)), rng)
    return prices, rng.choice(CONTAINERS)(frame, rng)


def test_read_exactly_or_refused(file):
    refusals = []
    for seed in range(CASES):
        prices, source = written(random.Random(seed))
        frequency = {"B": "daily", "W-FRI": "weekly", "ME": "monthly"}[prices.index.freqstr]
        try:
            given = read_prices(file(source)) if isinstance(source, bytes) else source
            found = history_from_prices(given, frequency=frequency, missing="keep").prices
        except InputError as error:
            refusals.append(f"{seed}: {error}")
            continue
        assert set(found) == set(prices) and list(found.index) == list(prices.index), seed
        np.testing.assert_allclose(found[list(prices)], prices, rtol=1e-14, err_msg=str(seed))
    assert [each for each in refusals if "--date-order" not in each] == []
    assert len(refusals) <= CASES / 10
