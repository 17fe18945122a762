"""From target weights to orders in whole lots: `allocate` gives an `Allocation`."""

from portfolio_cg.orders.allocation import Allocation, allocate, check_cash

__all__ = ["Allocation", "allocate", "check_cash"]
