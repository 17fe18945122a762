"""A model that knows its benchmark."""

from dataclasses import dataclass, field, replace

import numpy as np

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.qp import Quadratic
from portfolio_cg.risk import RiskModel, operator_of, sample_of, why_singular


@dataclass(frozen=True)
class ActiveRisk:
    """The variance of the return over the benchmark's is twice `quadratic`, plus `constant`."""

    quadratic: Quadratic
    constant: float


@dataclass(frozen=True, eq=False)
class BenchmarkedModel(RiskModel):
    active: ActiveRisk = field(kw_only=True, repr=False)


def active_risk_of(model: RiskModel) -> ActiveRisk:
    assert isinstance(model, BenchmarkedModel)
    return model.active


def benchmarked(model: RiskModel, benchmark: Floats, held: Mask) -> BenchmarkedModel:
    """The model of the `held` assets, beside a benchmark given as weights on all of them."""
    covariance = operator_of(model)
    covariances = covariance.dot(benchmark)
    whole = Quadratic(covariance, -covariances, bool(why_singular(model)))
    active = ActiveRisk(whole.among(np.flatnonzero(held)), float(benchmark @ covariances))
    return BenchmarkedModel(**vars(model if held.all() else _among(model, held)), active=active)


def _among(model: RiskModel, held: Mask) -> RiskModel:
    sample = sample_of(model)
    if sample is None:
        part = RiskModel.from_covariance(
            model.covariance().loc[held, held],
            None if model.mean is None else model.mean[held],
            periods_per_year=model.periods_per_year,
        )
    else:
        part = sample.fit(sample.returns[:, held], model.assets[held])
    return replace(
        part, start=model.start, end=model.end, source=model.source, warnings=model.warnings
    )
