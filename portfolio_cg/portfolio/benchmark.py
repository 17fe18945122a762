"""A model that knows its benchmark, and the variance of the return over that benchmark's."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.errors import InputError, listing
from portfolio_cg.qp import Quadratic
from portfolio_cg.risk import RiskModel, Sample, operator_of, restricted, sample_of, why_singular


class ActiveRisk(NamedTuple):
    """The variance of the return over the benchmark's is twice `quadratic`, plus `constant`."""

    quadratic: Quadratic
    constant: float

    def of_each_asset(self) -> Floats:
        linear = 0 if self.quadratic.linear is None else self.quadratic.linear
        return np.maximum(self.quadratic.hessian.variances + 2 * linear + self.constant, 0)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BenchmarkedModel(RiskModel):
    """The `held` assets of the `whole` model, on all of which `benchmark` gives weights."""

    whole: RiskModel
    benchmark: Floats
    held: Mask
    by_budget: dict[float, ActiveRisk] = field(default_factory=dict)

    @classmethod
    def of(cls, whole: RiskModel, benchmark: Floats, held: Mask) -> "BenchmarkedModel":
        part = whole if held.all() else restricted(whole, held)
        return cls(**vars(part), whole=whole, benchmark=benchmark, held=held)

    def active_risk(self, budget: float) -> ActiveRisk:
        """For weights that add up to `budget`."""
        if budget not in self.by_budget:
            sample = sample_of(self.whole)
            if sample is None or self.held.all() or budget <= 0:
                self.by_budget[budget] = self._from_covariance()
            else:
                self.by_budget[budget] = self._from_excess_returns(sample, budget)
        return self.by_budget[budget]

    def _from_covariance(self) -> ActiveRisk:
        """`(w - b)' C (w - b)`."""
        covariance = operator_of(self.whole)
        covariances = covariance.dot(self.benchmark)
        quadratic = Quadratic(covariance, -covariances, bool(why_singular(self.whole)))
        constant = float(self.benchmark @ covariances)
        return ActiveRisk(quadratic.among(np.flatnonzero(self.held)), constant)

    def _from_excess_returns(self, sample: Sample, budget: float) -> ActiveRisk:
        """Estimate from each asset's return over the benchmark's.

        Shrinking an index as one more asset would give it risk of its own that no portfolio could
        match: that tracks worse out of sample, and overstates the error.
        """
        series = sample.returns @ self.benchmark / budget
        excess = sample.returns[:, self.held] - series[:, None]
        copies = np.ptp(excess, axis=0) <= 1e-10 * np.ptp(series)
        if copies.any():
            raise InputError(
                f"{listing(self.assets[copies])} moves exactly as the benchmark does, so it would "
                "track it alone. Leave it out, to track with the others."
            )
        observed = None if sample.observed is None else sample.observed[:, self.held]
        fitted = sample.fit(excess, self.assets, observed=observed)
        return ActiveRisk(Quadratic(operator_of(fitted), singular=bool(why_singular(fitted))), 0.0)
