"""Find the tickers to download for holdings that come with no prices."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from portfolio_cg.errors import InputError, listing, option
from portfolio_cg.market.account.instruments import Doubt, Instruments, instruments_title, refusal
from portfolio_cg.market.currencies import meanings, whole_unit
from portfolio_cg.market.exchanges import exchange_of
from portfolio_cg.market.holdings import Holdings, Position, likely_ticker, match_holdings
from portfolio_cg.market.yahoo import UnknownTickerError, is_ticker
from portfolio_cg.severity import grave


def own_tickers(
    holdings: Holdings,
    instruments: Instruments,
    outside: str | None,
    unknown: UnknownTickerError | None = None,
) -> list[str]:
    """Each row's ticker, without those that an earlier download found `unknown`.

    A row that has none is refused, unless `outside` says what becomes of it.
    """
    stated = instruments.aliases()
    tickers, nameless, unlisted = [], [], []
    for row in match_holdings(holdings, pd.Index([]), stated).outside:
        if row.doubt and outside is None:
            raise InputError(row.doubt)
        vouched = row.name in stated.values()
        ticker = row.name.upper() if vouched else likely_ticker(row.name)
        if row.doubt or ticker is None or not (vouched or is_ticker(ticker)):
            nameless.append(row)
        elif unknown and ticker in unknown.tickers:
            unlisted.append(row)
        else:
            tickers.append(ticker)
    if unlisted and not (outside and tickers):
        raise _refusal(unlisted, str(unknown), bool(tickers))
    if nameless and not (outside and tickers):
        names = listing((f"'{row.name}'" for row in nameless), 4)
        cause = f"There is no ticker to download for {names} in the holdings."
        raise _refusal(nameless, cause, bool(tickers))
    if not tickers:
        raise InputError(
            f"The holdings have no position whose prices could be downloaded. Give "
            f"{option('tickers')} or {option('prices')}."
        )
    return list(dict.fromkeys(tickers))


def listing_warnings(
    holdings: Holdings, instruments: Instruments, currencies: Mapping[Any, str]
) -> tuple[str, ...]:
    """A warning if a row's currency is not its ticker's: Yahoo's ALV is not Xetra's."""
    assets, stated = pd.Index(list(currencies)), instruments.aliases()
    matched, cases = match_holdings(holdings, assets, stated), []
    for row, asset in zip(matched.rows, assets[matched.at], strict=True):
        own = row.quoted_in or (row.price and row.price.currency)
        fits = not own or currencies[asset] in {whole_unit(code)[0] for code in meanings(own)}
        if not (fits or exchange_of(asset) or asset in instruments.entries):
            cases.append(f"{asset} in {own}, and Yahoo in {currencies[asset]}")
    warning = (
        f"The holdings have {listing(cases, 3)}, so it may be another security. Give the ticker "
        f"with its exchange, as in SAP.DE, in the file or in {instruments_title()}."
    )
    return (grave(warning),) if cases else ()


def _refusal(rows: Sequence[Position], cause: str, any_other: bool) -> InputError:
    way = f"Prices of your own go in {option('prices')}."
    if any_other:
        way = f"To leave such holdings out of the wealth, add {option('outside', 'keep')}. {way}"
    named = {f"TICKER{n}": row for n, row in enumerate({x.name: x for x in rows}.values(), 1)}
    entries = {key: {"names": [row.name]} for key, row in named.items()}
    remarks = {key: ", ".join(row.names[1:]) for key, row in named.items()}
    condition = "Yahoo has them under other tickers, which you write for TICKER1 and so on"
    return refusal([Doubt(cause, condition, entries, way, remarks)])
