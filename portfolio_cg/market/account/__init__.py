"""Value holdings and cash as one `Account`, in one currency, or refuse them.

`instruments` are what the user states. `units` finds each asset's currency, scale and lot, and a
`PriceList` values a share with them. `valuation` builds the account: `reconciliation` compares it
with the holdings' own figures, and `outside` deals with the holdings that are not in use.
`tickers` names what to download for holdings that come with no data.
"""

from portfolio_cg.market.account.instruments import Instruments, instruments_title
from portfolio_cg.market.account.outside import check_outside, outside_notes
from portfolio_cg.market.account.price_list import PriceList
from portfolio_cg.market.account.tickers import listing_warnings, own_tickers
from portfolio_cg.market.account.units import Clues, Units, find_units
from portfolio_cg.market.account.valuation import Account, value_account

__all__ = [
    "Account",
    "Clues",
    "Instruments",
    "PriceList",
    "Units",
    "check_outside",
    "find_units",
    "instruments_title",
    "listing_warnings",
    "outside_notes",
    "own_tickers",
    "value_account",
]
