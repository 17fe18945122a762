"""Check that the readers raise only `InputError` on randomly damaged files and frames.

    python scripts/fuzz_reader.py [--seconds 180] [--seed 0]

The files start as small made-up tables of each shape, and some are read under a random layout.
Any other exception, or a warning, is a fault. Files that cause one are kept, and the exit status is
then 1.
"""

import argparse
import gzip
import importlib.util
import io
import random
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from portfolio_cg import market
from portfolio_cg.errors import InputError
from portfolio_cg.report.reading import as_json

PIECES = [
    *',;\t|"\n\r .-+%()/:e0#',
    *("\0", "\ufeff", "é", "²", "١", "日付", "1e999", "1e-320", "-1", "inf", "nan", "9" * 30),  # noqa: RUF001
    *("Date", "Close", "Adj Close", "ticker", "mean", "weight", "Total", "1 Dividend", "\n\n"),
    *("31/12/99", "0000-00-00", "202101", "Feb 30 2021", "T25:61+99:99", "1.234,5", "8.700"),
    *("PRC", "RET", "CFACPR", "PERMNO", "Time", "09:30", "-86400", "log_return", "Bid", "Cash"),
]
STATEMENT = """Positions as of 2021-01-21

Account,Symbol,Side,Quantity,Price,Market Value,Currency
One,A,Long,100,$10.50,"$1,050.00",USD
Two,A,Long,20,$10.50,$210.00,USD
Two,C,Short,5,$4.00,-$20.00,USD
Two,Cash,,,,$60.00,USD
,Total,,,,"$1,300.00",

Trade Date,Symbol,Action,Quantity,Price
2021-01-20,A,Sell,30,10.40
"""
COLUMNS = [0, 1, 2, 3, 4, 99, "Date", "A", "0700", "close", "PRC", "Symbol", "Quantity", "", 1.5]
ANY_FILE = {
    "encoding": ["utf-8", "utf-16", "cp1251", "idna", "hex", "none"],
    "separator": [*",;|:^\t ", "ab"],
    "decimal": ["point", "comma"],
    "sheet": [1, 2, "Sheet1"],
    "header_row": [0, 1, 1, 2, 3, 99, [1, 2], [0, 3], [], -1],
    "skip": [[1], [2, 3], ["A"], ["Total", 5], "2021-01-05", list(range(2, 99))],
}
LAYOUTS = {
    "prices": ANY_FILE
    | dict.fromkeys(["time", "ticker", "value"], COLUMNS)
    | {
        "shape": ["wide", "long", "single", "across", "blocks"],
        "date": [*COLUMNS, [1, 2], [0, 1], [2, 3, 4]],
        "date_order": ["dmy", "mdy", "ymd"],
        "date_format": ["%Y-%m-%d", "%y%m%d", "%d/%m/%y", "%Y", "%Y%m", "%Y%Y", "%Y %", "%G%V%u"],
        "assets": [[2], [2, 3], ["A", 2], [1], []],
        "missing_values": [["C"], [0, -1], "1e999", [""]],
    },
    "holdings": ANY_FILE
    | dict.fromkeys(["name", "shares", "weight", "value", "price", "currency"], COLUMNS),
}
WORKBOOKS = Path(__file__).parents[1] / "tests" / "market" / "tables" / "files"


def samples():
    """Pairs of a kind of file and a sound example of it."""
    steps = np.random.default_rng(0).normal(0, 0.02, (14, 3))
    dates = pd.bdate_range("2021-01-04", periods=14, name="Date")
    prices = pd.DataFrame(1000 * np.exp(steps.cumsum(axis=0)), dates, ["A", "0700", "C"]).round(2)
    returns = prices.pct_change()[1:].round(4)
    long = prices.rename_axis(columns="TICKER").stack().rename("PRC").reset_index()
    crsp = long.assign(
        PERMNO=90_001 + long.index % 3, RET=["C"] * 3 + [0.01, -0.02, 0] * 13, CFACPR=2
    )
    pairs = pd.concat([prices[name].rename("PX_LAST").reset_index() for name in prices], axis=1)
    hourly = prices.set_axis(dates[::2].repeat(2) + pd.to_timedelta([10, 16] * 7, "h"))
    unix = (dates - dates[7]) // pd.Timedelta(seconds=1)
    workbook = io.BytesIO()
    prices.to_excel(workbook)
    texts = {
        "prices": [
            prices.to_csv(),
            prices[:3].to_csv(index=False),
            prices.T.to_csv(),
            "Title\n\n" + prices.to_csv(sep=";", decimal=",", date_format="%d/%m/%y") + "Note\n",
            prices.rename_axis(columns="ticker").stack().rename("close").to_csv(),
            pd.concat({"Close": prices, "Open": prices}, axis=1).to_csv(),
            prices.set_axis(["Open", "Close", "Adj Close"], axis=1).tz_localize("UTC").to_csv(),
            pd.concat([prices.add_suffix(f"_{copy}") for copy in range(50)], axis=1).to_csv(),
            crsp.to_csv(index=False),
            "A,,0700,,C,\n" + pairs.to_csv(index=False),
            hourly.tz_localize("Asia/Tokyo").to_csv(),
            hourly.assign(Time=hourly.index.time).set_axis(hourly.index.date).to_csv(),
            prices.set_axis(unix.rename("time")).assign(n=range(14)).to_csv(),
        ],
        "returns": [
            returns.to_csv(),
            returns.map("{:.2%}".format).to_csv(date_format="%Y%m%d"),
            returns.add_suffix("_log_return").to_csv(),
            crsp.to_csv(date_format="%Y%m%d"),
        ],
        "covariance": [returns.cov().assign(mean=returns.mean()).to_csv()],
        "holdings": [
            "asset,weight\nA,60%\n0700,40%\n",
            'Shares;Name\n"1.200,5";A\n3;C\n',
            STATEMENT,
        ],
        "attributes": ["Fund holdings\n\nTicker,Sector,Beta\nA,Trees,1.1\n0700,Games,0.9\n"],
    }
    binary = [workbook.getvalue(), *(path.read_bytes() for path in sorted(WORKBOOKS.iterdir()))]
    if importlib.util.find_spec("pyarrow"):
        binary += [prices.to_parquet(), long.to_parquet(compression=None)]
    files = [(kind, text.encode()) for kind in texts for text in texts[kind]]
    return files + [("prices", data) for data in binary]


def mangle(data, generator):
    for _ in range(generator.choice([1, 1, 2, 3, 8])):
        at = generator.randrange(generator.choice([min(60, len(data)), len(data)]) + 1)
        lines = data.split(b"\n")
        line, piece = generator.randrange(len(lines)), generator.choice(PIECES).encode()
        data = generator.choice(
            [
                data[:at] + piece + data[at:],
                data[:at] + piece + data[at + generator.randrange(12) :],
                data[:at] + generator.randbytes(1) + data[at + 1 :],
                data[:at],
                data.replace(data[at : at + generator.randint(1, 4)] or b",", piece),
                b"\n".join(lines[:line] + lines[line + generator.randint(1, 9) :]),
                b"\n".join([*lines[:line], generator.choice([*lines, piece]), *lines[line:]]),
            ]
        )
    return data


def mangle_sheet(workbook, generator):
    """Damage the sheet inside a sound archive, which the checksum would otherwise stop."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            is_sheet = "worksheets" in name or name == "content.xml"
            new.writestr(name, mangle(content, generator) if is_sheet else content)
    return packed.getvalue()


def as_frame(path):
    """What a user gets from pandas, if it can read the file at all."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return pd.read_csv(path)
    except ValueError:
        return None


def random_layouts(generator):
    """A few keys for each kind of file, sound or not; half of the time, none."""
    count = generator.choice([0, 0, 0, 0, 1, 1, 2, 3])
    return {
        kind: {key: generator.choice(keys[key]) for key in generator.sample(list(keys), count)}
        for kind, keys in LAYOUTS.items()
    }


def use(kind, path, generator):
    layouts = random_layouts(generator)
    if generator.random() < 0.15:
        conventions = (market.Conventions(layout=each) for each in layouts.values())
        as_json(market.reading_as(path, None, *conventions))
    if kind == "covariance":
        assert np.isfinite(market.read_covariance(path)[0].to_numpy()).all()
    elif kind == "holdings":
        assert np.isfinite(market.read_holdings(path, layout=layouts[kind]).amounts).all()
    elif kind == "attributes":
        assert market.read_asset_table(path).index.is_unique
    elif kind == "prices" and generator.random() < 0.2:
        conventions = market.Conventions(layout=layouts[kind])
        request = market.Request(prices=[str(path)], frequency="daily", conventions=conventions)
        assert (request.load(False, True, print).price_list.closes.quotes > 0).all()
    else:
        read = market.read_prices if kind == "prices" else market.read_returns
        prepare = market.history_from_prices if kind == "prices" else market.history_from_returns
        missing = generator.choice(["auto", "whole", "common", "drop", "keep"])
        frequency = generator.choice([None, None, "daily", "weekly"])
        table = as_frame(path) if generator.random() < 0.3 else None
        if table is None or layouts["prices"]:
            table = read(path if table is None else table, layout=layouts["prices"])
        returns = prepare(table, missing=missing, frequency=frequency).returns
        assert missing == "keep" or np.isfinite(returns.to_numpy()).all()


def try_one(generator, examples, path):
    """Whether a mangled file was read. Raises whatever is not our own error."""
    kind, data = generator.choice(examples)
    if generator.random() < 0.1:
        kind = generator.choice(examples)[0]
    if generator.random() < 0.03:
        data = gzip.compress(data, mtime=0)
    inside = data.startswith(b"PK") and generator.random() < 0.7
    sound = generator.random() < 0.15  # so that a layout gets far
    path.write_bytes(data if sound else (mangle_sheet if inside else mangle)(data, generator))
    try:
        with warnings.catch_warnings(action="error"):
            use(kind, path, generator)
    except InputError:
        return False
    return True


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=180)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    generator, examples = random.Random(arguments.seed), samples()
    folder, faults, tried, read = Path(tempfile.mkdtemp(prefix="fuzz-")), set(), 0, 0
    deadline = time.monotonic() + arguments.seconds
    while time.monotonic() < deadline:
        tried += 1
        try:
            read += try_one(generator, examples, folder / "input")
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            ours = [frame for frame in frames if "portfolio_cg" in frame.filename] or frames
            place = f"{Path(ours[-1].filename).name}:{ours[-1].lineno}"
            if place not in faults:
                faults.add(place)
                kept = (folder / "input").rename(folder / f"fault-{len(faults)}")
                print(f"{kept}: {place}: {error!r}", flush=True)
    print(f"{tried:,} files tried, {read:,} read, {len(faults)} kinds of fault.")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
