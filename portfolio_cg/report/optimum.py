"""The report of `optimize`."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from portfolio_cg.errors import counted
from portfolio_cg.portfolio import Binding, Context, MethodRun, Portfolio
from portfolio_cg.report import bars
from portfolio_cg.report.base import FULL_LIST, MOST_ROWS, Report, footer, solver_detail
from portfolio_cg.report.charts import background_charts, bar_chart, convergence_chart, largest
from portfolio_cg.report.figures import Chart
from portfolio_cg.report.grid import Grid, bare_table, plain, terminal_section
from portfolio_cg.report.page import Page
from portfolio_cg.report.text import percent, to_csv
from portfolio_cg.risk import RiskModel, operator_of

_MOST_LIMITS = 12


@dataclass(frozen=True)
class OptimumReport(Report):
    model: RiskModel
    best: Portfolio
    context: Context
    comparison: Sequence[MethodRun] = ()

    def terminal(self) -> Iterator[RenderableType]:
        yield plain(f"Minimum-variance portfolio: {self._holdings()}", "bold")
        yield Text()
        yield from self._weights_table()
        for grid in self._grids(_MOST_LIMITS):
            yield from terminal_section(grid)
        yield from footer(self._details())

    def _holdings(self) -> str:
        weights = self.best.weights.to_numpy()
        held, short = np.count_nonzero(weights), np.count_nonzero(weights < 0)
        assets = counted(len(weights), "asset")
        text = assets if held == len(weights) else f"{held:,} of {assets} held"
        return f"{text}, {short:,} short" if short else text

    def _weights_table(self) -> Iterator[Table | Text]:
        weights, shares = self.best.weights.to_numpy(), self.best.risk_contributions.to_numpy()
        shown = largest(self.best.weights, MOST_ROWS)
        low, high = float(weights[shown].min(initial=0)), float(weights[shown].max(initial=0))
        table = bare_table()
        table.add_column("Asset", overflow="fold", max_width=24)
        table.add_column("Weight", justify="right", no_wrap=True)
        table.add_column(no_wrap=True)
        table.add_column(width=bars.WIDTH)
        table.add_column("Risk share", justify="right", no_wrap=True)
        for i in shown:
            table.add_row(
                plain(self.best.weights.index[i]),
                f"{weights[i]:.6f}",
                Text("short" if weights[i] < 0 else "", "red"),
                bars.Bar(weights[i], low, high),
                percent(shares[i], 1),
            )
        rest = weights != 0
        rest[shown] = False
        if rest.any():
            others = counted(int(rest.sum()), "other")
            table.add_row(
                others,
                f"{weights[rest].sum():.6f}",
                "",
                "",
                percent(shares[rest].sum(), 1),
                style="dim",
            )
        yield table
        if rest.any():
            yield plain(FULL_LIST, "dim")

    def _grids(self, most_limits: int) -> Iterator[Grid]:
        yield self._summary()
        if self.best.binding:
            yield self._binding(most_limits)
        if self.comparison:
            yield self._comparison()

    def _summary(self) -> Grid:
        best, context, year = self.best, self.context, self.best.periods_per_year
        spans = {f"per {self.period}": 1.0} if year != 1 else {}
        spans[self.per_year] = year
        rows = [
            [
                f"Volatility {span}",
                *(
                    percent(math.sqrt(count * each))
                    for each in (best.variance, context.equal_variance)
                ),
            ]
            for span, count in spans.items()
        ]
        if best.expected_return is not None and context.equal_return is not None:
            rows += [
                [
                    f"Return {span}",
                    *(
                        percent(count * each)
                        for each in (best.expected_return, context.equal_return)
                    ),
                ]
                for span, count in spans.items()
            ]
        note = (
            "" if self.data.history is None else "Estimated in sample: backtest shows what held up."
        )
        return Grid("", ["", "This portfolio", "Equal weights"], rows, note)

    def _binding(self, most: int) -> Grid:
        costs = self.context.costs
        binding = sorted(self.best.binding, key=lambda each: -costs.get(each.limit, 0))
        rows = [
            [_limit_name(each), f"{100 * each.value:.6g}%", percent(costs.get(each.limit), 3)]
            for each in binding[:most]
        ]
        note = f"Cost: the volatility {self.per_year} saved by dropping that limit alone."
        if len(binding) > most:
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
        note = "Weight gap: the largest difference from the weights above."
        return Grid("Every method, with no preconditioner", header, rows, note)

    def _details(self) -> list[tuple[str, str]]:
        turnover = self.context.turnover
        traded = (
            [] if turnover is None else [("Turnover", f"{percent(turnover)} from the holdings")]
        )
        return [*traded, *self.data_details(self.model), solver_detail(self.best.solver)]

    def document(self) -> dict[str, object]:
        best, context = self.best, self.context
        solver = {key: value for key, value in vars(best.solver).items() if key != "residuals"}
        return {
            "weights": best.weights.to_dict(),
            "variance": best.variance,
            "expected_return": best.expected_return,
            "periods_per_year": best.periods_per_year,
            "annual_volatility": best.annual_volatility,
            "annual_return": best.annual_return,
            "risk_contributions": best.risk_contributions.to_dict(),
            "binding": [
                {**vars(each), "volatility_cost": context.costs.get(each.limit)}
                for each in best.binding
            ],
            "equal_weight": {
                "variance": context.equal_variance,
                "expected_return": context.equal_return,
            },
            "turnover": context.turnover,
            "data": self.data_document(self.model),
            "solver": solver,
            "warnings": best.warnings,
            **({"comparison": list(map(_run_fields, self.comparison))} if self.comparison else {}),
        }

    def csv(self) -> str:
        if self.comparison:
            runs = [_run_fields(run) for run in self.comparison]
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

    def charts(self) -> list[Chart]:
        weights = self.best.weights
        solvers = [run.portfolio.solver for run in self.comparison if run.portfolio]
        solvers.sort(key=lambda each: each.method != self.best.solver.method)
        return [
            bar_chart(
                "Weights",
                weights,
                weights,
                note="Red bars are short sales." * bool(weights.min() < 0),
            ),
            bar_chart("Risk shares", self.best.risk_contributions, weights),
            *background_charts(self.data.history, self.model, weights),
            convergence_chart(solvers or [self.best.solver]),
        ]

    def page(self, command: str) -> Page:
        best = self.best
        equal = math.sqrt(self.context.equal_variance * best.periods_per_year)
        weights, shares = best.weights, best.risk_contributions
        rows = [
            [str(weights.index[i]), percent(weights.iloc[i]), percent(shares.iloc[i], 1)]
            for i in np.argsort(-np.abs(weights.to_numpy()), kind="stable")
            if weights.iloc[i] or len(weights) <= MOST_ROWS
        ]
        return Page(
            "Minimum-variance portfolio",
            f"{self._holdings()}. Data: {self.data.source}.",
            command,
            self.charts(),
            [
                Grid("Holdings", ["Asset", "Weight", "Risk share"], rows),
                *self._grids(len(best.binding)),
            ],
            headlines=[
                (f"Volatility {self.per_year}", percent(best.annual_volatility)),
                ("Volatility of equal weights", percent(equal)),
                (f"Mean return {self.per_year}", percent(best.annual_return)),
                ("Assets held", f"{np.count_nonzero(best.weights):,}"),
            ],
            details=self._details(),
            warnings=best.warnings,
        )


def _limit_name(binding: Binding) -> str:
    general = binding.assets and not binding.limit.startswith("assets.")
    return f"{binding.limit} ({counted(binding.assets, 'asset')})" if general else binding.limit


def _run_fields(run: MethodRun) -> dict[str, object]:
    found = run.portfolio
    return {
        "method": run.method,
        "converged": found is not None,
        "iterations": found and found.solver.iterations,
        "seconds": run.seconds,
        "variance": found and found.variance,
        "kkt_residual": found and found.solver.kkt_residual,
        "weight_gap": run.distance,
    }
