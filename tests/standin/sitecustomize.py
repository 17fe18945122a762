"""An offline stand-in for Yahoo Finance, under which the real yfinance runs.

Put this folder on PYTHONPATH, or call `install`, and set:

YAHOO_STANDIN        a folder of daily TICKER.csv (Date, Close, optionally Adj Close) and an
                     optional meta.json: {"VOD.L": {"currency": "GBp", "timezone": "Europe/London"}}
                     A ticker's entry may also give its "isin", and "adjclose": false.
YAHOO_STANDIN_FAULT  offline, 429, 429-once, 500, html, finance-401 or finance-500; the bodies of
                     the last four are invented
YAHOO_STANDIN_LOG    a file that gains the status, method and URL of each request
PORTFOLIO_CG_CACHE   a scratch folder, or made-up prices and time zones reach the real caches

A recorded reply in TICKER.json is served as it is. Any other address raises RuntimeError.
"""

import csv
import json
import os
import re
import sys
from datetime import date, datetime, time, timedelta
from http import HTTPStatus
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from typing import Any, NoReturn
from urllib.parse import parse_qsl, unquote, urlencode
from zoneinfo import ZoneInfo

API = (
    r"https://query[12]\.finance\.yahoo\.com/"
    r"(v1/test/getcrumb|v1/finance/search|v7/finance/quote|v8/finance/chart/[^/]+)"
)
COOKIE_PAGES = {"https://fc.yahoo.com": 404, "https://guce.yahoo.com/consent": 200}
RANGES = ["1d", "5d", "1mo", "3mo", "6mo", "1y", "2y", "5y", "10y", "ytd", "max"]
TRANSPORTS = ("requests", "curl_cffi.requests", "yfinance.live")
charts_asked: list[str] = []


def refuse(*what: object, **_: object) -> NoReturn:
    raise RuntimeError(f"the Yahoo stand-in does not serve {what}")


def error(status: int, description: str, service: str = "chart") -> tuple[int, str]:
    detail = {"code": HTTPStatus(status).phrase, "description": description}
    return status, json.dumps({service: {"result": None, "error": detail}}, separators=(",", ":"))


def read(name: str) -> str:
    files = {path.name: path for path in Path(os.environ["YAHOO_STANDIN"]).iterdir()}
    return files[name].read_text(encoding="utf-8-sig") if name in files else ""


def range_start(days: list[date], span: str) -> date:
    """Count back from the file's last row, so that fixtures never go stale."""
    if span in ("max", "ytd"):
        return days[0] if span == "max" else date(days[-1].year, 1, 1)
    count, unit = (re.fullmatch(r"(\d+)(d|wk|mo|y)", span) or refuse("range", span)).groups()
    length = {"wk": 7, "mo": 30.44, "y": 365.25}
    return (
        days[-int(count) :][0]
        if unit == "d"
        else days[-1] - timedelta(round(int(count) * length[unit]))
    )


def chart(ticker: str, query: dict[str, Any]) -> tuple[int, str]:
    if recorded := read(f"{ticker}.json"):
        fault = json.loads(recorded)["chart"]["error"]
        return HTTPStatus[fault["code"].upper().replace(" ", "_")] if fault else 200, recorded
    rows = {
        date.fromisoformat(row["Date"][:10]): row
        for row in csv.DictReader(read(f"{ticker}.csv").splitlines())
    }
    if not rows:
        return error(404, "No data found, symbol may be delisted")
    days, interval, fx = sorted(rows), query["interval"], ticker.endswith("=X")
    info = json.loads(read("meta.json") or "{}").get(ticker, {})
    zone = ZoneInfo(info.get("timezone", "America/New_York"))

    def stamp(day: date, hour: float = 0 if fx else 9.5) -> int:
        return int((datetime.combine(day, time(0), zone) + timedelta(hours=hour)).timestamp())

    start = (
        int(query["period1"]) if "period1" in query else stamp(range_start(days, query["range"]))
    )
    end = int(query.get("period2", stamp(days[-1], 24)))
    if end <= stamp(days[0]):
        return error(400, f"Data doesn't exist for startDate = {start}, endDate = {end}")
    first = datetime.fromtimestamp(max(start, stamp(days[0])), zone).date()
    # Weeks run from Monday, or from 1 January's weekday if that Monday lies in the year before.
    week = max(first - timedelta(first.weekday()), date(first.year, 1, 1))
    first = {"1d": first, "1wk": week, "1mo": first.replace(day=1)}.get(interval) or refuse(
        "interval", interval
    )
    bars = {stamp(day): rows[day] for day in days if day >= first and stamp(day) < end}
    if interval != "1d":
        traded = [day for day in days if stamp(day) in bars and rows[day]["Close"]]
        labels = [
            d.replace(day=1) if interval == "1mo" else d - timedelta((d - week).days % 7)
            for d in traded
        ]
        bars = {stamp(label, 0): rows[day] for label, day in zip(labels, traded, strict=True)}
        if days[-1] in traded:
            bars[stamp(days[-1], 16)] = rows[
                days[-1]
            ]  # Yahoo appends its latest quote as an extra live row
    close = [float(row["Close"]) if row["Close"] else None for row in bars.values()]
    adjusted = [
        float(row["Adj Close"]) if row.get("Adj Close") else raw
        for row, raw in zip(bars.values(), close, strict=True)
    ]
    volume = [None if price is None else 0 if fx else 1000 for price in close]
    quote = {"open": close, "high": close, "low": close, "close": close, "volume": volume}
    meta = {
        "currency": info.get("currency", "USD"),
        "symbol": ticker,
        "exchangeTimezoneName": zone.key,
    }
    meta |= {
        "instrumentType": "CURRENCY" if fx else "EQUITY",
        "priceHint": 4 if fx else 2,
        "validRanges": RANGES,
    }
    meta |= {
        "firstTradeDate": stamp(days[0]),
        "regularMarketTime": stamp(days[-1], 16),
        "dataGranularity": interval,
    }
    series = {
        "quote": [quote if bars else {}],
        "adjclose": [{"adjclose": adjusted} if bars else {}],
    }
    if not info.get("adjclose", True):
        del series["adjclose"]
    result = {"meta": meta, **({"timestamp": list(bars)} if bars else {}), "indicators": series}
    return 200, json.dumps({"chart": {"result": [result], "error": None}})


def answer(
    method: str, url: str, query: dict[str, Any], offline: type[Exception]
) -> tuple[int, str]:
    fault, api = os.environ.get("YAHOO_STANDIN_FAULT", ""), re.fullmatch(API, url)
    if method != "GET" or not (api or url in COOKIE_PAGES):
        refuse(method, url)
    if fault == "offline":
        raise offline(f"Could not resolve host: {url.split('/')[2]}")
    if not api:
        return COOKIE_PAGES[url], "<html></html>"  # sets no cookie, so none reaches the disk cache
    if "/chart/" in url:
        charts_asked.append(url)
    # yfinance repeats a failed request, so it takes two 429 replies to raise one error.
    if fault == "429" or (
        fault == "429-once" and charts_asked[:1] == [url] and charts_asked.count(url) <= 2
    ):
        return 429, "Too Many Requests\r\n"
    if api[1] == "v1/test/getcrumb":
        return 200, "standin-crumb"
    if fault not in ("", "429-once"):
        outages = {
            "500": error(500, "Internal Server Error"),
            "html": (200, "<html>Will be right back...</html>"),
            "finance-401": error(401, "Invalid Crumb", "finance"),
            "finance-500": error(500, "Internal Server Error", "finance"),
        }
        return outages.get(fault) or refuse("fault", fault)
    if api[1] == "v7/finance/quote":  # asked when the chart gave no time zone
        return 200, '{"quoteResponse":{"result":[],"error":null}}'
    if api[1] == "v1/finance/search":
        known = json.loads(read("meta.json") or "{}")
        found = [{"symbol": name} for name in known if known[name].get("isin") == query["q"]]
        return 200, json.dumps({"quotes": found, "news": []})
    return chart(unquote(url.rpartition("/")[2]), query)


def patch(http: Any, body_field: str, offline: type[Exception]) -> None:
    def request(self: object, method: str, url: str, params: Any = None, **_: object) -> Any:
        base, _mark, tail = url.partition("?")
        query = dict(parse_qsl(tail)) | dict(params or {})
        url, status = (
            f"{base}?{urlencode(query)}".rstrip("?"),
            0,
        )  # status 0 in the log: the request raised
        try:
            status, body = answer(method.upper(), base, query, offline)
        finally:
            with Path(os.environ.get("YAHOO_STANDIN_LOG") or os.devnull).open("a") as log:
                log.write(f"{status} {method.upper()} {url}\n")
        reply = http.Response()
        vars(reply).update(
            {body_field: body.encode()}, url=url, status_code=status, ok=status < 400, reason=""
        )
        return reply

    http.Session.request = request


class PatchOnImport(SourceFileLoader):
    """Import hook: each transport is patched as it loads, and never loaded for the patch's sake."""

    @classmethod
    def find_spec(cls, name: str, path: Any = None, target: object = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name in TRANSPORTS else None
        if spec and spec.origin:
            spec.loader = cls(name, spec.origin)
        return spec

    def exec_module(self, module: Any) -> None:
        if self.name == "requests":
            __import__("socket").has_ipv6 = False  # or urllib3 opens a socket to probe IPv6
        super().exec_module(module)
        disconnect(module)


def disconnect(module: Any) -> None:
    if module.__name__ == "requests":
        patch(module, "_content", module.ConnectionError)
        module.Session.send = refuse
    elif module.__name__ == "curl_cffi.requests":
        patch(module, "content", module.exceptions.DNSError)
        module.AsyncSession.request = refuse
    else:
        module.sync_connect = module.async_connect = refuse


def install() -> None:
    """Take over the transports, loaded or not, for the rest of the process."""
    if PatchOnImport not in sys.meta_path:
        sys.meta_path.insert(0, PatchOnImport)
        for name in sys.modules.keys() & TRANSPORTS:
            disconnect(sys.modules[name])


if os.environ.get("YAHOO_STANDIN"):
    install()
