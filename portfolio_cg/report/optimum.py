"""Show an optimum in the terminal, as JSON, CSV and LaTeX, and with charts on a page."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from rich.console import RenderableType
from rich.text import Text

from portfolio_cg.errors import counted, option
from portfolio_cg.limits import annual_means, shown_value
from portfolio_cg.portfolio import Binding, Context, Forecast, MethodRun, Portfolio, Profile
from portfolio_cg.report import latex
from portfolio_cg.report.base import MOST_ROWS, Report, footer, solver_detail
from portfolio_cg.report.charts import (
    background_charts,
    convergence_chart,
    shares_chart,
    weights_chart,
)
from portfolio_cg.report.figures import Chart
from portfolio_cg.report.grid import Grid, plain, terminal_section
from portfolio_cg.report.limits import slack_fields, slack_grids
from portfolio_cg.report.page import Page
from portfolio_cg.report.relative import AgainstIndex, figures_of
from portfolio_cg.report.risk_figures import RiskFigures
from portfolio_cg.report.text import decimal, percent, to_csv
from portfolio_cg.report.weights import VISIBLE, count_of_holdings, shares_differ, weights_grid
from portfolio_cg.risk import RiskModel, operator_of

_MOST_LIMITS = 12
_WORTH_A_CHART = 0.1  # risk shares that are nearer the weights would draw the same bars twice
_INVESTED = "Cash lowers your risk. The optimum invests it, unless you add {}."


@dataclass(frozen=True)
class OptimumReport(Report):
    context: Context
    forecast: Forecast | None
    warnings: Sequence[str]
    comparison: Sequence[MethodRun] = ()

    @property
    def best(self) -> Portfolio:
        return self.context.best

    @property
    def model(self) -> RiskModel:
        return self.context.model

    @property
    def _figures(self) -> RiskFigures:
        return RiskFigures(self.context, self.forecast, self.period, self.per_year)

    @property
    def _title(self) -> str:
        return f"{self.context.problem.objective.kind} portfolio"

    @cached_property
    def _against_index(self) -> AgainstIndex | None:
        return AgainstIndex(self.context, self.best.relative) if self.best.relative else None

    def terminal(self) -> Iterator[RenderableType]:
        if held := self.context.current:
            yield plain(f"Your holdings: {_holdings_and_cash(held)}", "bold")
            yield from map(plain, self._figures.lead_of_holdings())
            yield from map(plain, self._cash_caveat())
            yield Text()
        yield plain(f"{self._title}: {count_of_holdings(self.best.weights)}", "bold")
        yield from map(plain, self._figures.lead())
        weights, *others = self._grids(MOST_ROWS, _MOST_LIMITS)
        for grid in (replace(weights, title=""), *others):
            yield from terminal_section(grid)
        yield from footer(self._details())

    def _cash_caveat(self) -> list[str]:
        """Holdings with cash may look safer than an optimum that has none."""
        held, limits = self.context.current, self.context.limits
        invested = held and limits.budget == 1 and 1 - held.weights.sum() >= VISIBLE
        return [_INVESTED.format(option("keep_cash", True))] if invested else []

    def _weights(self, most: int | None = None) -> Grid:
        """The bundled portfolio has six digits, by which to check the paper and the solver."""
        digits = 4 if self.data.bundled else 2
        return weights_grid(self.best, self.context.current, self.forecast, most, digits)

    def _grids(
        self, most_holdings: int | None = None, most_limits: int | None = None
    ) -> Iterator[Grid]:
        yield self._weights(most_holdings)
        yield self._figures.summary()
        if self._against_index:
            yield from self._against_index.grids(most_holdings)
        if self.best.binding:
            yield self._binding(most_limits)
        if self.comparison:
            yield self._comparison()

    def _binding(self, most: int | None) -> Grid:
        costs, objective = self.context.costs, self.context.problem.objective
        binding = sorted(self.best.binding, key=lambda each: -costs.get(each.limit, -1))
        rows = [
            [
                _limit_name(each),
                shown_value(each.limit, each.value, 6),
                (decimal if objective.measure.ratio else partial(percent, digits=3))(
                    costs.get(each.limit)
                ),
            ]
            for each in binding[:most]
        ]
        gain = f"{self._figures.sought_label} {'gained' if objective.maximised else 'saved'}"
        note = f"Cost: the {gain} by dropping that limit alone."
        if any(each.limit not in costs for each in binding[:most]):
            note += " A dash: it was not worked out, or without that limit there is no answer."
        if len(binding) > len(rows):
            note += f" --format json lists all {len(binding):,}."
        return Grid("Binding limits", ["Limit", "Value", "Cost"], rows, note)

    def _comparison(self) -> Grid:
        rows = [
            [
                run.method,
                f"{run.portfolio.solver.iterations:,}" if run.portfolio else "failed",
                f"{1000 * run.seconds:,.1f}",
                f"{run.portfolio.solver.kkt_residual:.1e}" if run.portfolio else "-",
                f"{run.distance:.1e}" if run.portfolio else "-",
            ]
            for run in self.comparison
        ]
        header = ["Method", "Iterations", "Time, ms", "KKT residual", "Weight gap"]
        note = (
            f"Each rule runs with the {self.best.solver.line_search} line search. Weight gap: the "
            "largest difference from the reported weights."
        )
        return Grid("The methods, with no preconditioner", header, rows, note)

    def _details(self) -> list[tuple[str, str]]:
        context, details = self.context, []
        if verdict := self._figures.search_verdict():
            details.append(("Selection", verdict))
        if (budget := context.limits.budget) != 1 and not context.current:  # or it has a row
            rest = "is cash" if budget < 1 else "is borrowed"
            details.append(("Cash", f"{percent(abs(1 - budget))} {rest}, counted with no interest"))
        if context.turnover is not None:
            details.append(("Turnover", f"{percent(context.turnover)} from the holdings"))
        label = "Benchmark" if context.goal.objective.measure.active else "Index"
        if isinstance(index := context.goal.index, str):
            details.append((label, f"{index}, which is not held"))
        elif index:
            details.append((label, f"weights on {counted(len(index), 'asset')}"))
        if context.goal.has_own_means or context.problem.uses_means:
            details.append(self.means_detail(context.goal))
        return [*details, *self.data_details(self.model), solver_detail(self.best.solver)]

    def document(self) -> dict[str, object]:
        best, context, forecast = self.best, self.context, self.forecast
        solver = {key: value for key, value in vars(best.solver).items() if key != "residuals"}
        return {
            "weights": best.weights.to_dict(),
            "variance": best.variance,
            "expected_return": best.expected_return,
            "periods_per_year": best.periods_per_year,
            "annual_volatility": best.annual_volatility,
            "annual_return": best.annual_return,
            "risk_contributions": best.risk_contributions.to_dict(),
            "objective": vars(best.objective),
            "sharpe_ratio": context.sharpe_ratio(context.optimum),
            "risk_free": context.goal.risk_free,
            "means": self.means_of(context.goal) if context.problem.uses_means else None,
            "expected_returns": self._own_means(),
            "relative": self._against_index and self._against_index.document(),
            "departure": best.departure
            and vars(best.departure) | {"weights": best.departure.weights.to_dict()},
            "forecast": forecast and forecast_fields(forecast),
            "confidence": context.goal.confidence,
            "cvar": context.optimum.cvar,
            "max_drawdown": context.optimum.max_drawdown,
            "binding": list(map(self._binding_fields, best.binding)),
            **slack_fields(context.slack),
            "equal_weight": self._profile_fields(context.equal),
            **self._current_fields(),
            "turnover": context.turnover,
            "data": self.data_document(self.model),
            "solver": solver | {"solved_by": best.solver.solved_by},
            "warnings": self.warnings,
            **(
                {"comparison": [run.fields() for run in self.comparison]} if self.comparison else {}
            ),
        }

    def _own_means(self) -> dict[object, float] | None:
        if not self.context.goal.has_own_means:
            return None
        return dict(zip(self.model.assets, annual_means(self.model), strict=True))

    def _binding_fields(self, binding: Binding) -> dict[str, object]:
        context = self.context
        cost = context.costs.get(binding.limit)
        in_volatility = context.problem.aim == "variance"
        return {**vars(binding), "volatility_cost": cost if in_volatility else None, "cost": cost}

    def _profile_fields(self, profile: Profile) -> dict[str, object]:
        year, mean = self.best.periods_per_year, profile.expected_return
        expected = profile.next_variance if self.forecast else None
        return {
            "variance": profile.variance,
            "expected_return": mean,
            "annual_volatility": math.sqrt(profile.variance * year),
            "annual_return": None if mean is None else mean * year,
            "forecast_volatility": None if expected is None else math.sqrt(expected * year),
            "objective_value": profile.objective_value,
            "cvar": profile.cvar,
            "max_drawdown": profile.max_drawdown,
            "sharpe_ratio": self.context.sharpe_ratio(profile),
            "relative": profile.relative and figures_of(profile.relative),
        }

    def _current_fields(self) -> dict[str, object]:
        current = self.context.current
        if current is None:
            return {}
        shares = current.risk_contributions.to_dict()
        fields = {"weights": current.weights.to_dict(), "risk_contributions": shares}
        return {"current": self._profile_fields(current) | fields}

    def csv(self) -> str:
        if self.comparison:
            runs = [run.fields() for run in self.comparison]
            return to_csv(list(runs[0]), (list(run.values()) for run in runs))
        assets, mean = self.model.assets, self.model.mean
        columns = (
            map(str, assets),
            self.best.weights,
            self.best.risk_contributions,
            np.sqrt(operator_of(self.model).variances),
            [None] * len(assets) if mean is None else mean,
        )
        header = ["asset", "weight", "risk_share", "volatility", "mean"]
        return to_csv(header, zip(*columns, strict=True))

    def latex(self) -> str:
        weights = latex.long_tables([self._weights()])
        return weights + latex.tables([self._comparison()] if self.comparison else [])

    def charts(self) -> list[Chart]:
        return [*self._result_charts(), *self._solver_charts()]

    def _result_charts(self) -> list[Chart]:
        best, held = self.best, self.context.current
        shares = shares_chart(best.risk_contributions, best.weights)
        return [
            weights_chart("Weights", best.weights, held.weights if held else None),
            *[shares] * shares_differ(best, _WORTH_A_CHART),
            *(self._against_index.charts() if self._against_index else []),
            *background_charts(self.data.history, self.model, best.weights),
        ]

    def _solver_charts(self) -> list[Chart]:
        if not self.context.goal.objective.uses_cg:
            return []
        solvers = [run.portfolio.solver for run in self.comparison if run.portfolio]
        solvers.sort(key=lambda each: each.method != self.best.solver.method)
        return [convergence_chart(solvers or [self.best.solver])]

    def page(self) -> Page:
        best, held = self.best, self.context.current
        title, counts = self._title, count_of_holdings(best.weights)
        if held:
            title = f"Your holdings and the {title[0].lower()}{title[1:]}"
            counts = f"Now: {_holdings_and_cash(held)}. The optimum: {counts}"
        return Page(
            title,
            " ".join([f"{counts}.", *self._cash_caveat(), f"Data: {self.data.source}."]),
            self._result_charts(),
            [
                *self._grids(),
                *slack_grids(self.context.slack, "Limits that do not bind"),
            ],
            headlines=list(self._figures.headlines()),
            details=self._details(),
            warnings=self.warnings,
            leading=2,
            closing=self._solver_charts(),
        )


def _holdings_and_cash(held: Profile) -> str:
    text, cash = count_of_holdings(held.weights), 1 - held.weights.sum()
    if abs(cash) < VISIBLE:
        return text
    return f"{text}, and {percent(abs(cash), 1)} {'in cash' if cash > 0 else 'borrowed'}"


def forecast_fields(forecast: Forecast) -> dict[str, object]:
    return {
        "annual_volatility": forecast.annual_volatility,
        "low": forecast.low,
        "high": forecast.high,
        "objective_value": forecast.objective_value,
        "tracking_error": forecast.tracking_error,
        "refits": forecast.refits,
        "weight_low": forecast.weight_low.to_dict(),
        "weight_high": forecast.weight_high.to_dict(),
    }


def _limit_name(binding: Binding) -> str:
    general = binding.assets and not binding.limit.startswith("assets.")
    return f"{binding.limit} ({counted(binding.assets, 'asset')})" if general else binding.limit
