"""Downloaded prices, kept in the user's cache folder: one file for each ticker and range.

An entry is one whole download and is never joined to another, because every dividend and split
changes all earlier adjusted closes. Writes are atomic, so runs at the same time do no harm.
"""

import contextlib
import hashlib
import json
import os
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from portfolio_cg.errors import InputError
from portfolio_cg.files import write_atomically
from portfolio_cg.market.frequency import days_of, index_of, today

FORMAT = 1
_FRESH_FOR = timedelta(hours=6)
_SETTLED_AFTER = timedelta(days=2)


@dataclass(frozen=True)
class Quotes:
    """One download: daily `Close` and `Adj Close` for the range asked, at the exchange's dates.

    If Yahoo sent no adjusted closes, `is_adjusted` is false and both columns hold the close.
    """

    ticker: str
    currency: str
    start: date
    end: date
    fetched: datetime
    bars: pd.DataFrame
    is_adjusted: bool = True

    def is_current(self, start: date, end: date) -> bool:
        """Whether downloading this range again could add nothing."""
        over = end + _SETTLED_AFTER <= self.fetched.date()
        young = today(self.fetched) == today() and datetime.now(UTC) - self.fetched < _FRESH_FOR
        return self.start <= start and end <= self.end and (over or young)

    def was_latest(self, end: date) -> bool:
        """Whether the entry went as far toward `end` as was possible when it was made."""
        return min(end, self.fetched.date() - timedelta(days=1)) <= self.end

    def between(self, start: date, end: date) -> "Quotes":
        return replace(self, bars=self.bars.loc[pd.Timestamp(start) : pd.Timestamp(end)])


def chosen_root() -> Path | None:
    """The folder that the user has chosen for all that downloads leave behind, if any."""
    chosen = os.environ.get("PORTFOLIO_CG_CACHE")
    return Path(os.path.expanduser(chosen)) if chosen else None  # noqa: PTH111 (never raises)


def cache_folder() -> Path:
    import platformdirs

    root = chosen_root() or platformdirs.user_cache_path("portfolio-cg", appauthor=False)
    return root / f"prices-v{FORMAT}"


def cached_quotes(ticker: str) -> list[Quotes]:
    """The ticker's sound entries, newest first. A damaged one is as good as absent."""
    entries = (_read(path, ticker) for path in _paths(ticker))
    return sorted(filter(None, entries), key=lambda quotes: quotes.fetched, reverse=True)


def store(quotes: Quotes) -> bool:
    """Save a download in place of the entries it covers; False if the cache cannot be written."""
    content = {
        "ticker": quotes.ticker,
        "currency": quotes.currency,
        "start": quotes.start.isoformat(),
        "end": quotes.end.isoformat(),
        "fetched": quotes.fetched.isoformat(),
        "dates": days_of(quotes.bars.index).astype("datetime64[D]").astype(str).tolist(),
        "close": _listed(quotes.bars["Close"]),
        "adjusted": _listed(quotes.bars["Adj Close"]),
        "is_adjusted": quotes.is_adjusted,
    }
    target = _folder(quotes.ticker) / f"{quotes.start}_{quotes.end}.json"
    entry = {"format": FORMAT, "sha256": _digest(content), "quotes": content}
    try:
        write_atomically(target, json.dumps(entry))
    except InputError:
        return False
    for path in _paths(quotes.ticker):
        if path != target and _supersedes(quotes, _read(path, quotes.ticker)):
            with contextlib.suppress(OSError):
                path.unlink()
    return True


def _supersedes(new: Quotes, old: Quotes | None) -> bool:
    if old is None:
        return True
    # "The last three years" starts later with each run, and its old copies would pile up.
    rolling = old.end >= old.fetched.date() and old.end < new.end
    slack = new.end - old.end + timedelta(days=1) if rolling else timedelta(0)
    return new.start - slack <= old.start and old.end <= new.end


def _folder(ticker: str) -> Path:
    """A ticker's folder. No character can act as a path, and a digest keeps look-alikes apart."""
    readable = "".join(c if c.isascii() and c.isalnum() else "_" for c in ticker[:24])
    return cache_folder() / f"{readable}-{_digest(ticker)[:12]}"


def _paths(ticker: str) -> list[Path]:
    try:
        return list(_folder(ticker).glob("*.json"))
    except OSError:
        return []


def _listed(prices: pd.Series) -> list[float | None]:
    return [price if np.isfinite(price) else None for price in prices.tolist()]


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _read(path: Path, ticker: str) -> Quotes | None:
    try:
        entry = json.loads(path.read_bytes())
        content = entry["quotes"]
        sound = entry["format"] == FORMAT and entry["sha256"] == _digest(content)
        if not sound or content["ticker"] != ticker:
            return None
        days = np.array(content["dates"], dtype="datetime64[D]").astype(np.int64)
        prices = {"Close": content["close"], "Adj Close": content["adjusted"]}
        return Quotes(
            ticker,
            content["currency"],
            date.fromisoformat(content["start"]),
            date.fromisoformat(content["end"]),
            datetime.fromisoformat(content["fetched"]),
            pd.DataFrame(prices, index_of(days), dtype=np.float64),
            content.get("is_adjusted", True),
        )
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None
