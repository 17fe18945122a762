"""The command `fetch`, which downloads prices to a file."""

from pathlib import Path
from typing import Annotated

from portfolio_cg.cli import data_options, output
from portfolio_cg.cli.options import OUTPUT, AllWarningsOption, flag
from portfolio_cg.errors import InputError, counted
from portfolio_cg.files import write_atomically
from portfolio_cg.market import (
    downloaded,
    lost_without_record,
    named_frequency,
    record_path,
    with_record,
)
from portfolio_cg.report.text import to_csv

EXAMPLES: tuple[str, ...] = (
    "portfolio-cg fetch --tickers UNVR.JK TLKM.JK --output prices.csv",
    "portfolio-cg fetch --tickers UNVR.JK --start 2018-01-01 --end 2020-12-31 --frequency daily",
)
_OTHER_FORMATS = (".xlsx", ".xls", ".ods", ".parquet", ".gz", ".zip", ".json")


def fetch(
    tickers: data_options.Tickers = None,
    destination: Annotated[
        Path | None,
        flag(OUTPUT, "FILE", "Write to this file, not to standard output.", "--output", "-o"),
    ] = None,
    start: data_options.Start = None,
    end: data_options.End = None,
    frequency: data_options.Frequency = None,
    raw_close: data_options.RawClose = False,
    currency: data_options.Currency = None,
    rates: data_options.RatesFile = None,
    offline: data_options.Offline = False,
    refresh: data_options.Refresh = False,
    all_warnings: AllWarningsOption = False,
    config: data_options.ConfigOption = None,
) -> None:
    """Download prices to a CSV file that --prices reads back."""
    if destination and destination.suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"fetch writes CSV. Name the file {destination.with_suffix('.csv')}.")
    frequency = named_frequency(frequency or "weekly").name or ""
    with data_options.download_progress() as progress:
        download = downloaded(
            tickers or [],
            start,
            end,
            currency,
            rates,
            offline=offline,
            refresh=refresh,
            progress=progress,
        )
    prices = with_record(download, frequency, raw_close)
    record = prices.attrs["units"]
    to_file = destination is not None and _is_plain_file(destination)
    lost = [] if to_file else lost_without_record(record)
    output.warn([*lost, *prices.attrs["warnings"]], fold=not all_warnings)
    dates = [f"{day:%Y-%m-%d}" for day in prices.index]
    rows = zip(dates, *prices.to_numpy().T.tolist(), strict=True)
    text = to_csv(["Date", *prices.columns], rows)
    if destination is None or str(destination) == "-":
        output.write(text)
        return
    write_atomically(destination, text)
    if to_file:
        write_atomically(record_path(destination), record)
    output.note(
        f"Wrote {counted(len(dates), f'{frequency} row')} of {prices.attrs['column']} for "
        f"{counted(prices.shape[1], 'ticker')}, {dates[0]} to {dates[-1]}, to {destination}."
        + (f" Keep {record_path(destination).name} beside it: it has the units." if to_file else "")
    )


def _is_plain_file(path: Path) -> bool:
    """Not standard output, a pipe or a device."""
    return (
        str(path) != "-"
        and path.parts[:2] != ("/", "dev")
        and (path.is_file() or not path.exists())
    )
