"""Turn an account and target weights into orders: `allocate` gives an `Allocation`.

`lots` states the problem, and `planning` solves it by `lot_swaps`, `lot_start` and `lot_search`.
`minor_orders` leaves out the orders that gain nothing, and `rules` keeps the limits on the orders
themselves. `ledger` turns the answer into shares and money, and `shortfalls` says where it misses
the target.
"""

from portfolio_cg.orders.allocation import allocate, checked_lot
from portfolio_cg.orders.ledger import orders_for
from portfolio_cg.orders.result import Allocation, aiming_at, problem_of

__all__ = ["Allocation", "aiming_at", "allocate", "checked_lot", "orders_for", "problem_of"]
