"""Find exact minimum-risk portfolios by conjugate gradients.

`read_prices` gives a frame, `estimate` a risk model, and `optimize` the weights within `Limits`.
`forecast`, `frontier`, `backtest`, `assess` and `allocate` go on from there, and `plot`,
`write_report` and `to_json` show their results. The names in `__all__` are the public interface.
The modules behind them may change.

Example:
    >>> import portfolio_cg as pcg
    >>> model = pcg.estimate(pcg.example_prices())
    >>> pcg.optimize(model, pcg.Limits(long_only=True)).weights.idxmax()
    'ALDER'
"""

from typing import TYPE_CHECKING

from portfolio_cg.errors import (
    DownloadError,
    InfeasibleError,
    InputError,
    PortfolioError,
    SolverError,
)
from portfolio_cg.lazy import lazy_names
from portfolio_cg.version import __version__ as __version__

if TYPE_CHECKING:
    from portfolio_cg import bench as bench
    from portfolio_cg.assessment import Assessment, assess
    from portfolio_cg.examples import bundled_model, example_prices
    from portfolio_cg.limits import Limits, read_limits
    from portfolio_cg.market import (
        Holdings,
        Reading,
        download_prices,
        inspect_file,
        read_holdings,
        read_prices,
        read_returns,
        value_holdings,
    )
    from portfolio_cg.orders import Allocation, allocate
    from portfolio_cg.portfolio import (
        Forecast,
        Frontier,
        Portfolio,
        compare_methods,
        forecast,
        frontier,
        limit_costs,
        optimize,
    )
    from portfolio_cg.report import list_methods, plot, to_json, write_report
    from portfolio_cg.risk import RiskModel, estimate
    from portfolio_cg.solver import Direction, Result, Step, minimize
    from portfolio_cg.walkforward import Backtest, backtest

__all__ = [
    "Allocation",
    "Assessment",
    "Backtest",
    "Direction",
    "DownloadError",
    "Forecast",
    "Frontier",
    "Holdings",
    "InfeasibleError",
    "InputError",
    "Limits",
    "Portfolio",
    "PortfolioError",
    "Reading",
    "Result",
    "RiskModel",
    "SolverError",
    "Step",
    "allocate",
    "assess",
    "backtest",
    "bundled_model",
    "compare_methods",
    "download_prices",
    "estimate",
    "example_prices",
    "forecast",
    "frontier",
    "inspect_file",
    "limit_costs",
    "list_methods",
    "minimize",
    "optimize",
    "plot",
    "read_holdings",
    "read_limits",
    "read_prices",
    "read_returns",
    "to_json",
    "value_holdings",
    "write_report",
]

# Loaded on first use, so that `minimize` does not wait for pandas.
_HOMES = {
    "assessment": ("Assessment", "assess"),
    "bench": (),
    "examples": ("bundled_model", "example_prices"),
    "limits": ("Limits", "read_limits"),
    "market": (
        *("Holdings", "Reading", "download_prices", "inspect_file", "read_holdings"),
        *("read_prices", "read_returns", "value_holdings"),
    ),
    "orders": ("Allocation", "allocate"),
    "portfolio": (
        *("Forecast", "Frontier", "Portfolio", "compare_methods", "forecast", "frontier"),
        *("limit_costs", "optimize"),
    ),
    "report": ("list_methods", "plot", "to_json", "write_report"),
    "risk": ("RiskModel", "estimate"),
    "sklearn": (),
    "solver": ("Direction", "Result", "Step", "minimize"),
    "walkforward": ("Backtest", "backtest"),
}

if not TYPE_CHECKING:
    __getattr__ = lazy_names(__name__, _HOMES)


def __dir__() -> list[str]:
    return [*__all__, "__version__", "bench"]
