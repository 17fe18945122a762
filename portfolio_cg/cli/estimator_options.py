"""The flags that choose an estimator."""

from dataclasses import dataclass
from typing import Annotated

from portfolio_cg.cli.options import flag
from portfolio_cg.risk import ESTIMATOR_NAMES

ESTIMATOR_HELP = f"{', '.join(ESTIMATOR_NAMES)}."


EstimatorName = Annotated[str | None, flag("Estimator", "NAME", f"{ESTIMATOR_HELP} Default: auto.")]


@dataclass(frozen=True)
class EstimatorFlags:
    half_life: Annotated[
        float | None, flag("Estimator", "N", "Of ewma, in periods. Default: a quarter of the rows.")
    ] = None
    factors: Annotated[int | None, flag("Estimator", "N", "Of pca. Default: 5.")] = None
