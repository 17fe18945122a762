"""An optimum's risk in figures: what to expect first, and the in-sample figure as such."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from portfolio_cg.portfolio import Context, Forecast, Profile
from portfolio_cg.report.grid import Grid
from portfolio_cg.report.text import percent

_IN_SAMPLE = "In sample: on the history that chose the weights, which flatters them."


@dataclass(frozen=True)
class RiskFigures:
    """`period` is the name of one row, and `per_year` the words after an annual figure."""

    context: Context
    forecast: Forecast | None
    period: str
    per_year: str

    @property
    def _has_history(self) -> bool:
        return self.context.optimum.cvar is not None

    @property
    def _has_own_figure(self) -> bool:
        """Whether the objective is measured by something other than the volatility."""
        return self.context.goal.title != "volatility"

    @property
    def own_label(self) -> str:
        """The objective's figure with its unit, for the middle of a sentence."""
        goal = self.context.goal
        unit = {"year": self.per_year, "period": f"per {self.period}"}.get(goal.unit, "")
        return f"{goal.title} {unit}".strip()

    def _own(self, value: float | None) -> str:
        per_year = self.context.best.periods_per_year
        return percent(None if value is None else self.context.goal.shown(value, per_year))

    def _volatility(self, variance: float | None, periods: float | None = None) -> str:
        periods = periods or self.context.best.periods_per_year
        return percent(None if variance is None else math.sqrt(periods * variance))

    def _leading(self) -> Iterator[tuple[str, str | None, str]]:
        """Each headline figure's label, its forecast if there is one, and its in-sample value."""
        best, forecast = self.context.best, self.forecast
        if self._has_own_figure:
            expected = self._own(forecast.objective_value) if forecast else None
            yield capitalised(self.own_label), expected, self._own(best.objective.value)
        expected = percent(forecast.annual_volatility) if forecast else None
        yield f"Volatility {self.per_year}", expected, percent(best.annual_volatility)

    def lead(self) -> Iterator[str]:
        for label, expected, fitted in self._leading():
            if expected:
                yield f"{label}: expect {expected} ({fitted} in sample)"
            elif self._has_history:
                yield f"{label}: {fitted} in sample, so expect more"
            elif not label.startswith("Volatility"):
                yield f"{label}: {fitted}"

    def headlines(self) -> Iterator[tuple[str, str]]:
        for label, expected, fitted in self._leading():
            if expected:
                yield f"{label}, to expect", expected
            yield (f"{label}, in sample" if self._has_history else label), fitted

    def summary(self) -> Grid:
        context = self.context
        others = {"Your holdings": context.current, "Equal weights": context.equal}
        profiles = {name: each for name, each in others.items() if each}
        rows = [
            [label, ours or figure(context.optimum), *map(figure, profiles.values())]
            for label, ours, figure in self._rows()
        ]
        if self._has_history:
            rows.insert(0, ["In sample:", *[""] * (1 + len(profiles))])
        if self.forecast:
            expected = [self._volatility(each.next_variance) for each in profiles.values()]
            ours = percent(self.forecast.annual_volatility)
            rows.insert(0, [f"Volatility to expect {self.per_year}", ours, *expected])
        note = _IN_SAMPLE if self._has_history else ""
        return Grid("", ["", "This portfolio", *profiles], rows, note)

    def _rows(self) -> Iterator[tuple[str, str | None, Callable[[Profile], str]]]:
        """Each row's label, the optimum's figure if the solver gave it, and any other's."""
        best, goal = self.context.best, self.context.goal
        spans = {f"per {self.period}": 1.0} if best.periods_per_year != 1 else {}
        spans[self.per_year] = best.periods_per_year

        def volatility(count: float) -> Callable[[Profile], str]:
            return lambda each: self._volatility(each.variance, count)

        def mean(count: float) -> Callable[[Profile], str]:
            return lambda each: percent(count * (each.expected_return or 0.0))

        for span, count in spans.items():
            yield f"Volatility {span}", self._volatility(best.variance, count), volatility(count)
        if best.expected_return is not None:
            for span, count in spans.items():
                yield f"Return {span}", None, mean(count)
        if self._has_history:
            tail = f"CVaR {100 * goal.confidence:.10g}% per {self.period}"
            if self._has_own_figure and self.own_label != tail:
                label, ours = capitalised(self.own_label), self._own(best.objective.value)
                yield label, ours, lambda each: self._own(each.objective_value)
            yield tail, None, lambda each: percent(each.cvar)
            yield "Worst drawdown", None, lambda each: percent(each.max_drawdown)

    def search_verdict(self) -> str | None:
        """How sure the choice of names is, if there was one."""
        limits, attained = self.context.limits, self.context.best.objective
        if limits.max_assets is None and not limits.min_position:
            return None
        if attained.proven:
            return "proven best"
        if not attained.bound or attained.bound <= 0:
            return "the best found, with no proof; --effort searches longer"
        goal, per_year = self.context.goal, self.context.best.periods_per_year
        gap = 1 - goal.shown(attained.bound, per_year) / goal.shown(attained.value, per_year)
        return (
            f"the best found, with a proven gap of {percent(gap)} of its {goal.title}: none can go "
            f"under {self._own(attained.bound)}; --effort searches longer"
        )


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
