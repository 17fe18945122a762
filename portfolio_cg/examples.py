"""Give the data that ships with the package: invented prices, and a paper's covariance."""

from dataclasses import replace

import pandas as pd

from portfolio_cg.files import bundled_path
from portfolio_cg.market import BUNDLED_PER_YEAR, BUNDLED_SOURCE, bundled_moments, read_prices
from portfolio_cg.risk import RiskModel


def example_prices() -> pd.DataFrame:
    """Give simulated weekly prices of eight invented companies, to try the library on.

    They are what `portfolio-cg example` prints, and are not market data.

    Returns:
        A frame of dates by assets, from 2021 to 2025.

    Example:
        >>> pcg.example_prices().shape
        (261, 8)
    """
    prices = read_prices(bundled_path("simulated_prices.csv"))
    prices.attrs = {
        "source": "simulated prices of invented companies",
        "column": None,
        "warnings": (),
    }
    return prices


def bundled_model() -> RiskModel:
    """Give the weekly covariance and means of UNVR, TLKM, ICBP and PGAS in Malik et al. 2021.

    This is what the commands use when they are given no data. The figures differ from those of the
    real prices, so use them only to check the solver.

    Returns:
        A `RiskModel` without a history.

    Example:
        >>> pcg.optimize(pcg.bundled_model()).weights.round(4).tolist()
        [0.3991, 0.3306, 0.3306, -0.0603]
    """
    model = RiskModel.from_covariance(*bundled_moments(), periods_per_year=BUNDLED_PER_YEAR)
    return replace(model, source=BUNDLED_SOURCE)
