"""From target weights to orders: `allocate` gives an `Allocation`.

`start` matches the holdings to the assets. `lots` states the problem, and `planning` solves it by
`lot_swaps`, `lot_start` and `lot_search`. `shortfalls` says where the orders miss the target.
"""

from portfolio_cg.orders.allocation import allocate, check_wealth
from portfolio_cg.orders.result import Allocation
from portfolio_cg.orders.start import check_outside, starting_point, weights_held

__all__ = [
    "Allocation",
    "allocate",
    "check_outside",
    "check_wealth",
    "starting_point",
    "weights_held",
]
