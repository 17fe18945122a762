"""The earlier home of `solve`."""

from portfolio_cg.portfolio.dispatch import solve

__all__ = ["solve"]
