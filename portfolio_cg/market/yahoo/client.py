"""Ask Yahoo, through yfinance, for one ticker's daily prices."""

import logging
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from typing import Any

from portfolio_cg.host import warnings_ignored
from portfolio_cg.market.yahoo.cache import Quotes, chosen_root
from portfolio_cg.market.yahoo.failures import (
    ISIN,
    Failure,
    database_folder,
    failure_of_error,
    failure_of_reply,
)

_TIMEOUT_SECONDS = 10
_SYMBOL = r"[A-Z0-9^][A-Z0-9.=^&_-]{0,31}"
_API = "https://query2.finance.yahoo.com"
_settings_lock = threading.Lock()


def is_symbol(ticker: str) -> bool:
    """Whether Yahoo could know this name. yfinance puts it into a URL unescaped."""
    return re.fullmatch(_SYMBOL, ticker) is not None


@contextmanager
def raising_quietly() -> Iterator[None]:
    """Make yfinance raise its failures and print nothing, then restore the caller's settings."""
    import yfinance

    logger = logging.getLogger("yfinance")
    with _settings_lock, warnings_ignored("yfinance", "curl_cffi", "peewee", __name__):
        if (root := chosen_root()) and database_folder() != root / "yfinance":
            yfinance.set_tz_cache_location(str(root / "yfinance"))
        hidden, disabled = yfinance.config.debug.hide_exceptions, logger.disabled
        yfinance.config.debug.hide_exceptions, logger.disabled = False, True
        try:
            yield
        finally:
            yfinance.config.debug.hide_exceptions, logger.disabled = hidden, disabled


class _Connection:
    """yfinance's connection, with its last reply kept and without its memo.

    The memo would repeat old prices, and even failures, for the life of the process. The reply
    tells what yfinance does not: why it has no prices, and whether they are adjusted.
    """

    def __init__(self) -> None:
        import yfinance

        self._connection = yfinance.data.YfData()
        self.last_reply: Any = None

    def get(self, *arguments: Any, **keywords: Any) -> Any:
        self.last_reply = None
        self.last_reply = self._connection.get(*arguments, **keywords)
        return self.last_reply

    cache_get = get

    def __getattr__(self, name: str) -> Any:
        return getattr(self._connection, name)


def fetch(ticker: str, start: date, end: date) -> Quotes | Failure:
    """Request a ticker's daily prices once, and return them or the kind of failure."""
    connection = _Connection()
    try:
        return _download(connection, ticker, start, end)
    except Exception as error:  # a strange reply can break yfinance in any way
        return failure_of_error(error) or failure_of_reply(connection.last_reply)


def _download(connection: _Connection, ticker: str, start: date, end: date) -> Quotes | Failure:
    import yfinance

    symbol = _symbol_of(connection, ticker) if re.fullmatch(ISIN, ticker) else ticker
    if symbol is None:  # the chart service tells an unknown name from an outage
        chart = f"{_API}/v8/finance/chart/{ticker}"
        return failure_of_reply(connection.get(chart, {"interval": "1d"}, _TIMEOUT_SECONDS))
    asked = yfinance.Ticker(symbol)
    asked._data = connection
    fetched = datetime.now(UTC)
    bars = asked.history(
        start=start.isoformat(),
        end=(end + timedelta(days=1)).isoformat(),
        auto_adjust=False,
        actions=False,
        timeout=_TIMEOUT_SECONDS,
    )
    if not bars.empty:
        # Today's bar is provisional, and an entry must hold nothing that will change.
        bars = bars[bars.index.date < fetched.astimezone(bars.index.tz).date()]
        bars = bars[["Close", "Adj Close"]].dropna(how="all").astype(float)
    if bars.empty:
        return Failure.NO_DATA
    bars.index = bars.index.tz_localize(None).normalize()
    bars = bars[~bars.index.duplicated(keep="last")].sort_index()
    adjusted = '"adjclose"' in connection.last_reply.text and bool(bars["Adj Close"].notna().any())
    if not adjusted:
        bars = bars.assign(**{"Adj Close": bars["Close"]})
    currency = asked.history_metadata["currency"] or ""
    return Quotes(ticker, currency, start, end, fetched, bars, adjusted)


def _symbol_of(connection: _Connection, isin: str) -> str | None:
    """Yahoo's symbol for an ISIN, or None.

    yfinance's own look-up waits 90 s for a dead network, and remembers a failure.
    """
    query = {"q": isin, "quotesCount": 1, "newsCount": 0}
    try:
        reply = connection.get(f"{_API}/v1/finance/search", query, _TIMEOUT_SECONDS)
        found = reply.json()["quotes"]
        return next(str(each["symbol"]) for each in found if is_symbol(each["symbol"]))
    except Exception as error:
        if failure_of_error(error):
            raise
        return None
