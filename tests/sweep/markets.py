"""Random ordinary markets, with made-up prices under invented names."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

_NAMES = (
    "ALDER{}",
    "OAK{}.JK",
    "Birch & Cedar {} [Acc]",
    "The Long-Dated Hazel, Rowan and Willow Income Trust {} (hedged)",
    "LU00000{}_A_VERY_LONG_NAME_WITH_NO_SPACE_IN_IT",
    "桜電機{}",
    "ไม้สัก{}",
    "बरगद {}",
    "Берёза {}",
    "<b>Érable</b> ${}$",
)
_PER_YEAR = {"B": 252, "W-FRI": 52, "ME": 12}


@dataclass
class Market:
    seed: int
    names: list[str]
    spacing: str
    rows: int
    money_fund: bool
    late_listing: bool

    @classmethod
    def draw(cls, rng, most_assets, *, symbols=False):
        """`symbols` asks for daily prices under names that Yahoo could know."""
        low, high = rng.choices([(1, 2), (3, 8), (9, 40), (41, 200)], [6, 55, 31, 8])[0]
        size = rng.randint(min(low, most_assets), min(high, most_assets))
        patterns = _NAMES[:2] if symbols else rng.sample(_NAMES, rng.choice([1, 1, 2, 5]))
        return cls(
            rng.getrandbits(32),
            [rng.choice(patterns).format(number + 1) for number in range(size)],
            "B" if symbols else rng.choice(["B", "W-FRI", "W-FRI", "ME"]),
            400 if symbols else rng.choice([70, 110, 160, 260]),
            money_fund=rng.random() < 0.2,
            late_listing=size > 2 and rng.random() < 0.15,
        )

    @property
    def per_year(self):
        return _PER_YEAR[self.spacing]

    @cached_property
    def dates(self):
        return pd.date_range(end="2024-12-31", periods=self.rows, freq=self.spacing, name="Date")

    @cached_property
    def prices(self):
        """One factor with unequal betas, which gives short, zero and tiny weights."""
        rng, size = np.random.default_rng(self.seed), len(self.names)
        common = rng.normal(0, 0.15, (self.rows, 1)) * rng.uniform(0.2, 1.8, size)
        own = rng.standard_t(6, (self.rows, size)) * rng.uniform(0.05, 0.3, size)
        steps = rng.normal(0.07, 0.03, size) / self.per_year + (common + own) / self.per_year**0.5
        if self.money_fund:
            steps[:, 0] = (
                0.03 / self.per_year + rng.normal(0, 0.002, self.rows) / self.per_year**0.5
            )
        levels = rng.choice([0.5, 30, 30, 200, 9000]) * rng.uniform(0.3, 3, size)
        prices = levels * np.exp(steps.cumsum(axis=0) - steps.sum(axis=0))
        if self.late_listing:
            prices[: self.rows // 6, -1] = np.nan
        return pd.DataFrame(prices.round(6), self.dates, self.names)

    @property
    def returns(self):
        return (self.prices / self.prices.shift() - 1).iloc[1:]

    @property
    def moments(self):
        returns = self.returns.dropna()
        covariance = returns.cov()
        return (covariance + np.diag(np.diag(covariance)) / 10).assign(mean=returns.mean())
