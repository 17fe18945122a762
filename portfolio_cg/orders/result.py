"""What `allocate` returns."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True, eq=False)
class Allocation:
    """`shares` are held after the signed `orders`. `weights` are shares of the starting `wealth`.

    `tracking_error` is the annual volatility of `weights` less `target`. `proven` says that no
    other orders within the limits have a smaller one. Holdings outside the assets in use come
    last if they are sold, and are in `kept` otherwise. `currency` is None if it is not known.
    """

    shares: "pd.Series[float]"
    orders: "pd.Series[float]"
    prices: "pd.Series[float]"
    lot_sizes: "pd.Series[float]"
    weights: "pd.Series[float]"
    target: "pd.Series[float]"
    fees: float
    cash_left: float
    tracking_error: float
    proven: bool
    warnings: tuple[str, ...]
    starting_shares: "pd.Series[float]" = field(default_factory=pd.Series, repr=False)
    starting_cash: float = 0.0
    wealth: float = 0.0
    kept: "pd.Series[float]" = field(default_factory=pd.Series, repr=False)
    currency: str | None = None
