"""Ask Yahoo for one ticker's daily prices, and name the reason when that fails."""

import logging
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from enum import Enum, auto

from portfolio_cg.market.yahoo.cache import Quotes

RETRY_WAITS = (1.0, 2.0, 4.0)
_TIMEOUT_SECONDS = 15
_SYMBOL = r"[A-Z0-9^][A-Z0-9.=^&_-]{0,31}"
_settings_lock = threading.Lock()


class Failure(Enum):
    NO_NETWORK = auto()
    RATE_LIMIT = auto()
    OUTAGE = auto()
    UNKNOWN_TICKER = auto()
    NO_DATA = auto()

    @property
    def may_pass(self) -> bool:
        return self not in (Failure.UNKNOWN_TICKER, Failure.NO_DATA)


def is_symbol(ticker: str) -> bool:
    """Whether Yahoo could know this name. yfinance puts it into a URL unescaped."""
    return re.fullmatch(_SYMBOL, ticker) is not None


@contextmanager
def raising_quietly() -> Iterator[None]:
    """Make yfinance raise its failures and print nothing, then restore the caller's settings."""
    import yfinance

    logger = logging.getLogger("yfinance")
    with _settings_lock, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        hidden, disabled = yfinance.config.debug.hide_exceptions, logger.disabled
        yfinance.config.debug.hide_exceptions, logger.disabled = False, True
        try:
            yield
        finally:
            yfinance.config.debug.hide_exceptions, logger.disabled = hidden, disabled


def fetch(ticker: str, start: date, end: date, give_up: threading.Event) -> Quotes | Failure:
    """Download, retrying what may pass. Setting `give_up` ends the waiting at once."""
    import yfinance

    for wait in (*RETRY_WAITS, None):
        try:
            return _download(ticker, start, end)
        except Exception as error:  # a strange reply can break yfinance in any way
            failure = _reason(_confirmed(error, ticker))
        # yfinance remembers even failed replies for the life of the process.
        yfinance.data.YfData.cache_get.cache_clear()
        if wait is None or not failure.may_pass or give_up.wait(wait):
            break
    return failure


def _download(ticker: str, start: date, end: date) -> Quotes:
    import yfinance

    asked = yfinance.Ticker(ticker)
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
        raise yfinance.exceptions.YFPricesMissingError(ticker, "")
    bars.index = bars.index.tz_localize(None).normalize()
    bars = bars[~bars.index.duplicated(keep="last")].sort_index()
    return Quotes(ticker, asked.history_metadata["currency"] or "", start, end, fetched, bars)


def _confirmed(error: Exception, ticker: str) -> Exception:
    """A failed look-up of the time zone hides Yahoo's reason; a request without dates shows it."""
    import yfinance

    if type(error).__name__ not in ("YFTzMissingError", "HTTPError"):
        return error
    try:
        yfinance.Ticker(ticker).history(period="5d", actions=False, timeout=_TIMEOUT_SECONDS)
    except Exception as reason:
        return reason
    return OSError("the ticker exists, so the fault was a passing one")


def _reason(error: Exception) -> Failure:
    from yfinance import exceptions

    if isinstance(error, exceptions.YFRateLimitError):
        return Failure.RATE_LIMIT
    if isinstance(error, exceptions.YFTzMissingError):
        return Failure.UNKNOWN_TICKER
    if isinstance(error, exceptions.YFPricesMissingError):
        said = str(error.yahoo_reason or "").lower()
        if "delisted" in said or "not found" in said:
            return Failure.UNKNOWN_TICKER
        empty = "data doesn't exist" in said or not (said or "status_code" in str(error))
        return Failure.NO_DATA if empty else Failure.OUTAGE
    # Both transports name their classes alike, and one of them hides a lost connection behind
    # an AttributeError.
    cause: BaseException | None = error
    while cause is not None:
        names = {kind.__name__ for kind in type(cause).__mro__}
        if names & {"ConnectionError", "DNSError", "ProxyError", "SSLError", "Timeout"}:
            return Failure.NO_NETWORK
        cause = cause.__context__
    return Failure.OUTAGE
