"""Declare the flags that choose a covariance estimator."""

from dataclasses import dataclass
from typing import Annotated

from portfolio_cg.cli.options import flag
from portfolio_cg.risk import ESTIMATOR_NAMES

ESTIMATOR_HELP = f"Estimate the covariance by one of {', '.join(ESTIMATOR_NAMES)}."
_AUTO_HELP = (
    "Default: auto, which is sample with 20 returns for each asset, and otherwise dynamic (static "
    "for undated rows)."
)
_HALF_LIFE_HELP = (
    "Halve the weight of a return every N periods (ewma only). Default: a quarter of the rows."
)
_FACTORS_HELP = "Keep N factors of the correlation matrix (pca only). Default: 5."

EstimatorName = Annotated[str | None, flag("Estimator", "NAME", f"{ESTIMATOR_HELP} {_AUTO_HELP}")]


@dataclass(frozen=True)
class EstimatorFlags:
    half_life: Annotated[float | None, flag("Estimator", "N", _HALF_LIFE_HELP)] = None
    factors: Annotated[int | None, flag("Estimator", "N", _FACTORS_HELP)] = None
