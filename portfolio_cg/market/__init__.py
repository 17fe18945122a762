"""Read files, frames and Yahoo's replies into clean, aligned returns, and holdings into an account.

`cells` opens a file, `tables` finds its layout, `yahoo` downloads and `history` aligns. A `Request`
chooses among the sources, and `intake` takes a caller's frame. `holdings` reads what an investor
holds, `account` values it in one currency, and `held` gives it as weights. Dates, frequencies and
the words of headers lie below all.
"""

from typing import TYPE_CHECKING

from portfolio_cg.lazy import lazy_names
from portfolio_cg.market.cells import (
    Conventions,
    Reading,
    TableReading,
    as_pandas,
    is_frame,
    layout_as_toml,
    read_money,
    read_ratio,
    read_text,
)
from portfolio_cg.market.currencies import Money
from portfolio_cg.market.exchanges import lots_vary
from portfolio_cg.market.frequency import CALENDAR, calendar_starts, named_frequency
from portfolio_cg.market.funding import Funding
from portfolio_cg.market.history import (
    POLICIES,
    History,
    check_periods_per_year,
    check_return_sizes,
    date_range,
    levels_of,
)
from portfolio_cg.market.holdings import (
    Holdings,
    folded,
    match_holdings,
    match_names,
    read_asset_table,
    read_holdings,
    read_statement,
    rows_of,
)
from portfolio_cg.market.intake import history_from_prices, history_from_returns
from portfolio_cg.market.prices import (
    download_prices,
    downloaded,
    read_prices,
    whole_currencies,
    with_record,
)
from portfolio_cg.market.sources import (
    BUNDLED_PER_YEAR,
    BUNDLED_SOURCE,
    CluesFor,
    Loaded,
    Request,
    bundled_moments,
)
from portfolio_cg.market.tables import read_covariance
from portfolio_cg.market.vocabulary import is_logarithm

__all__ = [
    "BUNDLED_PER_YEAR",
    "BUNDLED_SOURCE",
    "CALENDAR",
    "POLICIES",
    "Account",
    "Clues",
    "CluesFor",
    "Conventions",
    "Exclusion",
    "Funding",
    "Held",
    "History",
    "Holdings",
    "Instruments",
    "Loaded",
    "Money",
    "Past",
    "Quotes",
    "Reading",
    "Request",
    "Statement",
    "TableReading",
    "Timeline",
    "UnknownTickerError",
    "account_at",
    "as_given",
    "as_pandas",
    "bundled_moments",
    "calendar_starts",
    "check_outside",
    "check_periods_per_year",
    "check_return_sizes",
    "date_range",
    "download_prices",
    "downloaded",
    "folded",
    "has_record",
    "held_among",
    "history_from_prices",
    "history_from_returns",
    "inspect_file",
    "instruments_title",
    "is_frame",
    "is_logarithm",
    "last_closes",
    "layout_as_toml",
    "levels_of",
    "listing_warnings",
    "lost_without_record",
    "lots_vary",
    "match_holdings",
    "match_names",
    "named_frequency",
    "own_tickers",
    "read_asset_table",
    "read_covariance",
    "read_holdings",
    "read_money",
    "read_prices",
    "read_ratio",
    "read_returns",
    "read_statement",
    "read_text",
    "reading_as",
    "record_path",
    "rows_of",
    "value_account",
    "value_holdings",
    "whole_currencies",
    "with_record",
]

if TYPE_CHECKING:
    from portfolio_cg.market.account import (
        Account,
        Clues,
        Instruments,
        check_outside,
        instruments_title,
        listing_warnings,
        own_tickers,
        value_account,
    )
    from portfolio_cg.market.frame_records import has_record
    from portfolio_cg.market.held import Held, as_given, held_among, value_holdings
    from portfolio_cg.market.history import Exclusion, Past, Timeline
    from portfolio_cg.market.holdings import Statement
    from portfolio_cg.market.inspection import inspect_file, reading_as
    from portfolio_cg.market.quotes import Quotes, account_at, last_closes
    from portfolio_cg.market.tables import read_returns
    from portfolio_cg.market.unit_records import (
        lost_without_record,
        record_path,
    )
    from portfolio_cg.market.yahoo import UnknownTickerError
else:
    __getattr__ = lazy_names(
        __name__,
        {
            "account": (
                *("Account", "Clues", "Instruments", "check_outside", "instruments_title"),
                *("listing_warnings", "own_tickers", "value_account"),
            ),
            "frame_records": ("has_record",),
            "history": ("Exclusion", "Past", "Timeline"),
            "holdings": ("Statement",),
            "held": ("Held", "as_given", "held_among", "value_holdings"),
            "inspection": ("inspect_file", "reading_as"),
            "quotes": ("Quotes", "account_at", "last_closes"),
            "tables": ("read_returns",),
            "unit_records": ("lost_without_record", "record_path"),
            "yahoo": ("UnknownTickerError",),
        },
    )
