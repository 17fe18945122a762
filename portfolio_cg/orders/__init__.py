"""From target weights to orders: `allocate` gives an `Allocation`.

`start` matches the holdings to the assets. `lots` states the problem, and `planning` solves it by
`lot_swaps`, `lot_start` and `lot_search`. `ledger` turns the answer into shares and money, and
`shortfalls` says where it misses the target.
"""

from typing import TYPE_CHECKING

from portfolio_cg.lazy import lazy_names
from portfolio_cg.orders.start import check_outside, starting_point, weights_held

__all__ = ["Allocation", "allocate", "check_outside", "starting_point", "weights_held"]

if TYPE_CHECKING:
    from portfolio_cg.orders.allocation import allocate
    from portfolio_cg.orders.result import Allocation
else:
    __getattr__ = lazy_names(__name__, {"allocation": ("allocate",), "result": ("Allocation",)})
