"""The estimator, limit and solver flags of the portfolio commands."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from portfolio_cg.cli.options import flag
from portfolio_cg.cli.solver_options import LINE_SEARCH_HELP, METHOD_HELP, Constants, load_rule
from portfolio_cg.limits import NUMBER_KEYS, Limits, fraction, read_limits
from portfolio_cg.qp import (
    DEFAULT_MAX_ITER,
    DEFAULT_TOL,
    SolverOptions,
    make_settings,
)
from portfolio_cg.risk import ESTIMATOR_NAMES

ESTIMATOR_HELP = f"{', '.join(ESTIMATOR_NAMES)}."


EstimatorName = Annotated[str | None, flag("Estimator", "NAME", f"{ESTIMATOR_HELP} Default: auto.")]


@dataclass(frozen=True)
class EstimatorFlags:
    half_life: Annotated[
        float | None, flag("Estimator", "N", "Of ewma, in periods. Default: a quarter of the rows.")
    ] = None
    factors: Annotated[int | None, flag("Estimator", "N", "Of pca. Default: 5.")] = None


@dataclass(frozen=True)
class LimitFlags:
    long_only: Annotated[
        bool | None, flag("Limits", None, "No short sales.", "--long-only/--allow-short")
    ] = None
    min_weight: Annotated[str | None, flag("Limits", "X", "Of each asset, as 0.01 or 1%.")] = None
    max_weight: Annotated[str | None, flag("Limits", "X", "Of each asset, as 0.1 or 10%.")] = None
    target_return: Annotated[str | None, flag("Limits", "X", "The least mean return a year.")] = (
        None
    )
    max_leverage: Annotated[str | None, flag("Limits", "X", "The sum of absolute weights.")] = None
    holdings: Annotated[
        Path | None, flag("Limits", "FILE", "What you hold now: asset,weight or asset,shares.")
    ] = None
    max_turnover: Annotated[
        str | None, flag("Limits", "X", "Half the sum of absolute changes in weight.")
    ] = None
    limits: Annotated[
        Path | None, flag("Limits", "FILE", "TOML, with groups and per-asset bounds. Flags win.")
    ] = None

    def given(self) -> Limits:
        """The limits file, overridden by the flags. The holdings file is not yet read."""
        changes: dict[str, Any] = {
            key: fraction(text, f"--{key.replace('_', '-')}")
            for key in NUMBER_KEYS
            if (text := getattr(self, key)) is not None
        }
        if self.long_only is not None:
            changes["long_only"] = self.long_only
        return replace(read_limits(self.limits) if self.limits else Limits(), **changes)


@dataclass(frozen=True)
class SolverFlags:
    method: Annotated[str, flag("Solver", "NAME", METHOD_HELP)] = "msmss"
    line_search: Annotated[str, flag("Solver", "NAME", LINE_SEARCH_HELP)] = "exact"
    elimination: Annotated[str, flag("Solver", "NAME", "orthogonal, or last as in the paper.")] = (
        "orthogonal"
    )
    preconditioner: Annotated[str, flag("Solver", "NAME", "auto or none.")] = "auto"
    tol: Annotated[float, flag("Solver", "X", "A subproblem's relative residual.")] = DEFAULT_TOL
    max_iter: Annotated[int, flag("Solver", "N", "CG iterations a subproblem.")] = DEFAULT_MAX_ITER

    def given(self, constants: Constants) -> SolverOptions:
        options = SolverOptions(
            method=load_rule(self.method),
            line_search=self.line_search,
            constants=constants.given(),
            elimination=self.elimination,
            preconditioner=self.preconditioner,
            tol=self.tol,
            max_iter=self.max_iter,
        )
        make_settings(**options)  # refuse a mistyped name before any download
        return options
