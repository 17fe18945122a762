"""Exact minimum-variance portfolios by conjugate gradients.

The names in `__all__` are the public interface. The modules behind them may change.
"""

import importlib
from typing import TYPE_CHECKING

from portfolio_cg.errors import (
    DownloadError,
    InfeasibleError,
    InputError,
    PortfolioError,
    SolverError,
)

if TYPE_CHECKING:
    from portfolio_cg.limits_file import read_limits
    from portfolio_cg.market import download_prices, read_prices, read_returns
    from portfolio_cg.portfolio.backtest import Backtest, backtest
    from portfolio_cg.portfolio.frontier import Frontier, frontier
    from portfolio_cg.portfolio.limits import Limits
    from portfolio_cg.portfolio.minimum import optimize
    from portfolio_cg.portfolio.orders import Allocation, allocate
    from portfolio_cg.portfolio.result import Portfolio
    from portfolio_cg.risk import RiskModel, estimate
    from portfolio_cg.solver import Result, Step, minimize

__all__ = [
    "Allocation",
    "Backtest",
    "DownloadError",
    "Frontier",
    "InfeasibleError",
    "InputError",
    "Limits",
    "Portfolio",
    "PortfolioError",
    "Result",
    "RiskModel",
    "SolverError",
    "Step",
    "allocate",
    "backtest",
    "download_prices",
    "estimate",
    "frontier",
    "minimize",
    "optimize",
    "read_limits",
    "read_prices",
    "read_returns",
]

# Loaded on first use, so that `minimize` does not wait for pandas.
_HOMES = {
    "limits_file": ("read_limits",),
    "market": ("download_prices", "read_prices", "read_returns"),
    "portfolio.backtest": ("Backtest", "backtest"),
    "portfolio.frontier": ("Frontier", "frontier"),
    "portfolio.limits": ("Limits",),
    "portfolio.minimum": ("optimize",),
    "portfolio.orders": ("Allocation", "allocate"),
    "portfolio.result": ("Portfolio",),
    "risk": ("RiskModel", "estimate"),
    "solver": ("Result", "Step", "minimize"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f"{__name__}.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
