"""Write data/simulated_prices.csv: five years of weekly prices of eight invented companies."""

from pathlib import Path

import numpy as np
import pandas as pd

NAMES = ["ALDER", "BIRCH", "CEDAR", "DAHLIA", "ELM", "FERN", "GORSE", "HAZEL"]
TITLE = "# SIMULATED prices of invented companies. Not market data.\n"


def simulated_csv():
    rng = np.random.default_rng(2026)
    dates = pd.date_range("2021-01-01", periods=261, freq="W-FRI", name="Date")
    beta = np.array([0.5, 0.7, 0.8, 0.9, 1.0, 1.2, 1.4, 1.7])
    noise = np.array([0.016, 0.015, 0.022, 0.018, 0.026, 0.020, 0.030, 0.028])
    market = 0.002 + 0.014 * rng.standard_t(6, (len(dates), 1))
    pairs = 0.009 * rng.standard_t(6, (len(dates), 4)).repeat(2, axis=1)
    returns = 0.0005 + beta * market + pairs + noise * rng.standard_normal((len(dates), 8))
    prices = rng.uniform(20, 180, 8) * np.cumprod(1 + returns, axis=0)
    table = pd.DataFrame(prices, dates, NAMES).to_csv(float_format="%.2f", lineterminator="\n")
    return TITLE + table


if __name__ == "__main__":
    (Path(__file__).parents[1] / "data" / "simulated_prices.csv").write_text(simulated_csv())
