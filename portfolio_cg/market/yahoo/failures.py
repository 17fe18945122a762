"""Classify a failed download by Yahoo's reply and yfinance's error, and write its message."""

import re
from collections.abc import Iterable
from contextlib import closing
from enum import Enum, auto
from pathlib import Path
from typing import Any

from portfolio_cg.errors import DownloadError, listing, option

ISIN = "[A-Z]{2}[A-Z0-9]{9}[0-9]"


class Failure(Enum):
    NO_NETWORK = auto()
    RATE_LIMIT = auto()
    OUTAGE = auto()
    UNKNOWN_TICKER = auto()
    NO_DATA = auto()

    @property
    def may_pass(self) -> bool:
        return self not in (Failure.UNKNOWN_TICKER, Failure.NO_DATA)


class UnknownTickerError(DownloadError):
    """Yahoo knows none of the `tickers` that failed."""

    def __init__(self, message: str, tickers: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.tickers = tuple(tickers)


_KEPT = "Finished tickers are kept in the cache."
_MESSAGES = {
    Failure.NO_NETWORK: "No network: Yahoo cannot be reached for {}. Check the connection and "
    "any proxy, or use {offline} for cached prices.",
    Failure.RATE_LIMIT: f"Yahoo's rate limit stopped {{}}. Try again in a few minutes. {_KEPT}",
    Failure.OUTAGE: f"Yahoo is down, or sent a broken reply, for {{}}. Try again later. {_KEPT}",
    Failure.UNKNOWN_TICKER: "Unknown ticker: Yahoo does not know {}, or it is delisted.",
    Failure.NO_DATA: "Yahoo has no data in the range for {}. Change {start} and {end}.",
}


def failure_of_error(error: BaseException) -> Failure | None:
    """Classify an error that came before any reply. A fault in yfinance's files is raised."""
    names = set()
    cause: BaseException | None = error
    while cause is not None:  # one transport hides a lost connection behind an AttributeError
        names |= {kind.__name__ for kind in type(cause).__mro__}
        cause = cause.__context__
    if "YFRateLimitError" in names:
        return Failure.RATE_LIMIT
    if names & {"PeeweeException", "DatabaseError"}:
        raise _database_error(error) from error
    # Both transports name their classes alike.
    lost = {"ConnectionError", "DNSError", "ProxyError", "SSLError", "Timeout"}
    return Failure.NO_NETWORK if names & lost else None


def failure_of_reply(reply: Any) -> Failure:
    """Classify a reply without prices. It is an outage unless Yahoo says that none exist."""
    try:
        chart = reply.json()["chart"]
        said = str(chart["error"] or "").lower()
        if reply.status_code < 500 and ("delisted" in said or "not found" in said):
            return Failure.UNKNOWN_TICKER
        if reply.status_code < 500 and "data doesn't exist" in said:
            return Failure.NO_DATA
        (result,) = chart["result"]
        if reply.status_code == 200 and not said and "timestamp" not in result:
            return Failure.NO_DATA
    except (AttributeError, KeyError, TypeError, ValueError):
        pass
    return Failure.OUTAGE


def download_error(failures: dict[str, Failure]) -> DownloadError:
    sentences = []
    for failure in Failure:
        if tickers := [ticker for ticker in failures if failures[ticker] == failure]:
            options = {key: option(key) for key in ("offline", "start", "end")}
            sentences.append(_MESSAGES[failure].format(listing(tickers), **options))
            if failure == Failure.UNKNOWN_TICKER:
                sentences.append(_spelling_advice(tickers[0]))
    if set(failures.values()) == {Failure.UNKNOWN_TICKER}:
        return UnknownTickerError(" ".join(sentences), failures)
    return DownloadError(" ".join(sentences))


def _spelling_advice(ticker: str) -> str:
    if re.fullmatch(ISIN, ticker):
        return "Check the ISIN, or give the symbol under which Yahoo lists it."
    if re.fullmatch(r"[A-Z]+\.[ABC]", ticker):
        return f"Yahoo writes a share class with a dash: {ticker.replace('.', '-')}."
    if "." in ticker:
        return "Check its spelling and its exchange suffix (.JK Jakarta, .L London, .DE Xetra)."
    return (
        f"Outside the US it needs an exchange suffix, as in {ticker}.JK (Jakarta), "
        f"{ticker}.L (London) or {ticker}.DE (Xetra)."
    )


def database_folder() -> Path:
    """Where yfinance keeps its time zones and cookies."""
    import yfinance

    return Path(yfinance.cache._TzDBManager.get_location())


def _database_error(error: BaseException) -> DownloadError:
    folder = database_folder()
    if damaged := [path for path in sorted(folder.glob("*.db")) if _is_damaged(path)]:
        return DownloadError(
            f"yfinance's file {listing(damaged)} is damaged. Delete it; it holds no prices, and "
            "is made again."
        )
    return DownloadError(
        f"yfinance cannot use its files in {folder} ({error}). Close other programs that download "
        "from Yahoo, or delete that folder."
    )


def _is_damaged(path: Path) -> bool:
    import sqlite3

    try:
        with closing(sqlite3.connect(path, timeout=1)) as database:
            return database.execute("PRAGMA quick_check").fetchall() != [("ok",)]
    except sqlite3.Error as error:
        return not isinstance(error, sqlite3.OperationalError)  # as when it is only locked
