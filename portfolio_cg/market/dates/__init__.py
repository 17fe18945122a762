"""Parse dates that are `written` out, stored as numbers (`serials`) or timed (`stamps`)."""

from portfolio_cg.market.dates.columns import DateKind, date_kind
from portfolio_cg.market.dates.formats import as_iso, is_date_format, likely_formats
from portfolio_cg.market.dates.labels import (
    are_dates,
    are_years_and_months,
    heads_dates,
    is_day,
    label_text,
    order_warning,
    resembles_date,
)
from portfolio_cg.market.dates.serials import numbers_in, read_serials
from portfolio_cg.market.dates.stamps import DAY, Stamps, microseconds, session_days
from portfolio_cg.market.dates.written import (
    ORDERS,
    is_compact_date,
    iso_stamps,
    looks_like_date,
    read_stamps,
    time_of_day,
    without_clock,
)

__all__ = [
    "DAY",
    "ORDERS",
    "DateKind",
    "Stamps",
    "are_dates",
    "are_years_and_months",
    "as_iso",
    "date_kind",
    "heads_dates",
    "is_compact_date",
    "is_date_format",
    "is_day",
    "iso_stamps",
    "label_text",
    "likely_formats",
    "looks_like_date",
    "microseconds",
    "numbers_in",
    "order_warning",
    "read_serials",
    "read_stamps",
    "resembles_date",
    "session_days",
    "time_of_day",
    "without_clock",
]
