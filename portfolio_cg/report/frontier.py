"""Show a frontier in the terminal, as JSON and CSV, and with charts on a page."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from rich.console import RenderableType

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import counted, option
from portfolio_cg.limits import annual_means
from portfolio_cg.portfolio import (
    LEAST_VARIANCE,
    Context,
    Frontier,
    Goal,
    Portfolio,
    Problem,
    Profile,
    Slack,
    problem_behind,
    slack_of_frontier,
)
from portfolio_cg.report.base import FULL_LIST, Report, footer, solver_credit
from portfolio_cg.report.charts import background_charts, in_percent, short_name, weights_chart
from portfolio_cg.report.figures import BLUE, GREY, RED, Chart
from portfolio_cg.report.grid import Grid, plain, terminal_section
from portfolio_cg.report.limits import slack_fields, slack_grids
from portfolio_cg.report.page import Page
from portfolio_cg.report.text import capitalised, decimal, percent, to_csv
from portfolio_cg.report.weights import NOW, largest_rows, percent_rows
from portfolio_cg.risk import RiskModel, operator_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 25
_MOST_ASSETS = 10
_IN_SAMPLE = "the weights were fitted to this same data, so expect more risk and less return"


@dataclass(frozen=True)
class FrontierReport(Report):
    frontier: Frontier

    @property
    def problem(self) -> Problem:
        return problem_behind(self.frontier.points[0])

    @cached_property
    def _slack(self) -> Slack:
        return slack_of_frontier(self.frontier.points)

    @property
    def model(self) -> RiskModel:
        return self.problem.model

    @property
    def goal(self) -> Goal:
        return self.problem.goal

    def terminal(self) -> Iterator[RenderableType]:
        yield plain(f"Efficient frontier: {self._subtitle()}", "bold")
        yield from terminal_section(self._points(_MOST_POINTS))
        yield from terminal_section(self._assets(_MOST_ASSETS))
        yield from footer(self._details())

    def _subtitle(self) -> str:
        return f"{counted(len(self.model.assets), 'asset')}, figures {self.per_year}, in sample"

    @property
    def _has_own_figure(self) -> bool:
        return self.goal.name != LEAST_VARIANCE.name

    @property
    def _risk_label(self) -> str:
        """The objective's figure, with its unit where that is not the year of the others."""
        title = capitalised(self.goal.title)
        return f"{title} per {self.period}" if self.goal.unit == "period" else title

    def _risk(self, point: Portfolio) -> float:
        return self.goal.shown(point.objective.value, point.periods_per_year)

    @cached_property
    def _held(self) -> Profile | None:
        return Context(self.frontier.points[0]).current

    @cached_property
    def _current(self) -> dict[str, float] | None:
        """The return, the volatility and the frontier's own measure of risk of the holdings."""
        if (held := self._held) is None:
            return None
        year = self.model.periods_per_year
        value = held.objective_value if self._has_own_figure else held.variance
        return {
            "annual_return": (held.expected_return or 0.0) * year,
            "annual_volatility": math.sqrt(held.variance * year),
            "risk": self.goal.shown(value or 0.0, year),
        }

    def _points(self, most: int) -> Grid:
        points, best = self.frontier.points, self.frontier.best_sharpe
        shown = [
            points[i] for i in np.unique(np.linspace(0, len(points) - 1, most).round().astype(int))
        ]
        note = (
            ""
            if len(shown) == len(points)
            else f"{len(shown)} of {len(points):,} points; {FULL_LIST}"
        )
        if best is not None and best not in shown:
            shown = sorted([*shown, best], key=lambda point: point.annual_return or 0)
        shorts = any(point.weights.min() < 0 for point in shown)
        rows = []
        if held := self._current:
            own = [held["risk"]] * self._has_own_figure
            figures = map(percent, (held["annual_return"], *own, held["annual_volatility"]))
            rows.append(["your holdings", *figures, *[""] * (3 + shorts)])
        for point in shown:
            marks = ["least risk"] * (point is points[0]) + ["best Sharpe"] * (point is best)
            rows.append(
                [
                    ", ".join(marks),
                    percent(point.annual_return),
                    *[percent(self._risk(point))] * self._has_own_figure,
                    percent(point.annual_volatility),
                    self._sharpe(point),
                    f"{np.count_nonzero(point.weights):,}",
                    percent(point.weights.max(), 1),
                    *[percent(-point.weights.clip(upper=0).sum(), 1)] * shorts,
                ]
            )
        risks = [self._risk_label] * self._has_own_figure + ["Volatility"]
        header = ["", "Return", *risks, "Sharpe", "Held", "Largest", *["Short"] * shorts]
        return Grid("", header, rows, note)

    def _sharpe(self, point: Portfolio | None) -> str:
        return decimal(self.frontier.sharpe_ratio(point) if point else None)

    def _moments(self) -> tuple[Floats, Floats]:
        volatility = np.sqrt(operator_of(self.model).variances * self.model.periods_per_year)
        return volatility, annual_means(self.model, "A frontier")

    def _risks_of_assets(self) -> Floats:
        """Each asset's own figure, to draw beside the frontier."""
        if not self._has_own_figure:
            return self._moments()[0]
        values = self.problem.of_each_asset()
        return np.array([self.goal.shown(each, self.model.periods_per_year) for each in values])

    def _assets(self, most: int | None = None) -> Grid:
        marked = {
            NOW: self._held,
            "At least risk": self.frontier.points[0],
            "At best Sharpe": self.frontier.best_sharpe,
        }
        weights = {header: each.weights for header, each in marked.items() if each}
        volatility, means = self._moments()
        table = pd.DataFrame(weights).assign(Return=means, Volatility=volatility)
        rows = percent_rows(
            largest_rows(table, list(weights), most), dict.fromkeys(table.columns, 2)
        )
        note = "Return and volatility are the asset's own."
        if most and len(rows) > most:
            rows[-1][-2:] = "", ""
            note += f" {FULL_LIST}"
        return Grid("Weights", ["Asset", *table.columns], rows, note)

    def _details(self) -> list[tuple[str, str]]:
        points, limits = self.frontier.points, []
        if any(not point.objective.proven for point in points):
            limits.append(("Selection", "the best found at each return, with no proof"))
        if limits or self._has_own_figure:
            limits.append(
                ("Best Sharpe", f"the best of these points; more {option('points')} may raise it")
            )
        if (budget := self.frontier.budget) != 1:
            limits.append(("Budget", f"{percent(budget)}; only the Sharpe ratio counts interest"))
        solver = max((point.solver for point in points), key=lambda each: each.iterations)
        worst = max(point.solver.kkt_residual for point in points)
        return [
            ("Ends at", self.frontier.end),
            ("Risk-free", f"{percent(self.frontier.risk_free)} {self.per_year}"),
            ("In sample", _IN_SAMPLE),
            self.means_detail(self.goal),
            *limits,
            *self.data_details(self.model),
            ("Solver", f"{solver_credit(solver)}, worst KKT residual {worst:.1e}"),
        ]

    def _figures(self, point: Portfolio) -> dict[str, object]:
        return {
            "expected_return": point.expected_return,
            "variance": point.variance,
            "annual_return": point.annual_return,
            "annual_volatility": point.annual_volatility,
            "sharpe_ratio": self.frontier.sharpe_ratio(point),
        }

    def document(self) -> dict[str, object]:
        def described(point: Portfolio) -> dict[str, object]:
            return self._figures(point) | {
                "objective": asdict(point.objective),
                "weights": point.weights.to_dict(),
            }

        best = self.frontier.best_sharpe
        return {
            "points": [described(point) for point in self.frontier.points],
            "best_sharpe": best and described(best),
            "assets": {
                asset: {"annual_return": mean, "annual_volatility": volatility}
                for asset, volatility, mean in zip(self.model.assets, *self._moments(), strict=True)
            },
            "current": self._held
            and {**(self._current or {}), "weights": self._held.weights.to_dict()},
            **slack_fields(self._slack),
            "risk_free": self.frontier.risk_free,
            "end": self.frontier.end,
            "periods_per_year": self.model.periods_per_year,
            "data": self.data_document(self.model),
            "warnings": self.frontier.warnings,
        }

    def csv(self) -> str:
        def figures(point: Portfolio) -> dict[str, object]:
            own = {self.goal.name: point.objective.value} if self._has_own_figure else {}
            return self._figures(point) | own

        points = self.frontier.points
        return to_csv(
            [*figures(points[0]), *map(str, self.model.assets)],
            ([*figures(point).values(), *point.weights] for point in points),
        )

    def _draw(self, axes: "Axes") -> None:
        points, best = self.frontier.points, self.frontier.best_sharpe
        curve = sorted({(p.annual_return or 0, self._risk(p)) for p in (*points, best) if p})
        if best and (best.annual_return or 0) > (points[-1].annual_return or 0) and len(curve) > 1:
            # The frontier is not known between its last point and a tangency beyond it.
            (gain, risk), (far_gain, far_risk) = curve[-2], curve.pop()
            axes.plot([risk, far_risk], [gain, far_gain], ":", color=BLUE, linewidth=1)
        axes.plot([risk for _, risk in curve], [gain for gain, _ in curve], color=BLUE, linewidth=2)
        risks, means = self._risks_of_assets(), self._moments()[1]
        few = len(means) <= 15
        axes.scatter(
            risks,
            means,
            s=18 if few else 5,
            color=GREY,
            label="Assets",
            rasterized=len(means) > 2000,
        )
        for asset, x, y in zip(self.model.assets, risks, means, strict=True) if few else ():
            axes.annotate(short_name(asset), (x, y), (4, 3), textcoords="offset points", size=8)
        for point, marker, colour, label in (
            (points[0], "o", BLUE, "Least risk"),
            (best, "*", RED, "Best Sharpe"),
        ):
            if point is not None:
                axes.plot(
                    self._risk(point),
                    point.annual_return or 0,
                    marker,
                    color=colour,
                    label=label,
                    markersize=12 if marker == "*" else 7,
                )
        if held := self._current:
            axes.plot(held["risk"], held["annual_return"], "kD", label="Your holdings")
        label = self._risk_label + f" {self.per_year}" * (self.goal.unit == "year")
        axes.set(xlabel=f"{label}, in sample", ylabel=f"Mean return {self.per_year}")
        axes.margins(0.12)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2 if held else 3)
        in_percent(axes.xaxis)
        in_percent(axes.yaxis)

    def charts(self) -> list[Chart]:
        return [Chart("Efficient frontier", self._draw)]

    def page(self) -> Page:
        lowest, best = self.frontier.points[0], self.frontier.best_sharpe
        marked = {"Weights at least risk": lowest, "Weights at best Sharpe": best}
        now = self._held.weights if self._held else None
        yours = [percent(self._current["risk"])] if self._current else []
        return Page(
            "Efficient frontier",
            f"{self._subtitle()}. Data: {self.data.source}.",
            [
                *self.charts(),
                *(weights_chart(title, p.weights, now) for title, p in marked.items() if p),
                *background_charts(self.data.history, self.model, lowest.weights),
            ],
            [
                self._points(len(self.frontier.points)),
                self._assets(),
                *slack_grids(self._slack, "Limits that bind at no point"),
            ],
            headlines=[
                *((f"Your {self.goal.title}, in sample", risk) for risk in yours),
                (f"Least {self.goal.title}, in sample", percent(self._risk(lowest))),
                ("Its mean return", percent(lowest.annual_return)),
                ("Best Sharpe ratio", self._sharpe(best)),
                ("Its volatility", percent(best.annual_volatility if best else None)),
            ],
            details=self._details(),
            warnings=self.frontier.warnings,
        )
