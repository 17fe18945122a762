"""Give the data that ships with the package: invented prices, and a paper's covariance."""

from dataclasses import replace

import pandas as pd

from portfolio_cg.files import bundled_path
from portfolio_cg.market import BUNDLED_PER_YEAR, BUNDLED_SOURCE, bundled_moments, read_prices
from portfolio_cg.risk import RiskModel


def example_prices() -> pd.DataFrame:
    prices = read_prices(bundled_path("simulated_prices.csv"))
    prices.attrs = {
        "source": "simulated prices of invented companies",
        "column": None,
        "warnings": (),
    }
    return prices


def bundled_model() -> RiskModel:
    model = RiskModel.from_covariance(*bundled_moments(), periods_per_year=BUNDLED_PER_YEAR)
    return replace(model, source=BUNDLED_SOURCE)
