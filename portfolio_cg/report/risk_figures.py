"""Word an optimum's figures of risk, with the forecast ahead of the in-sample figure."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from portfolio_cg.errors import option
from portfolio_cg.portfolio import Context, Forecast, Profile
from portfolio_cg.report.grid import Grid
from portfolio_cg.report.text import capitalised, decimal, percent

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
        goal, per_year = self.context.goal, self.context.best.periods_per_year
        form = decimal if goal.objective.measure.ratio else percent
        return form(None if value is None else goal.shown(value, per_year))

    @property
    def sought_label(self) -> str:
        """What was made small or large, with its unit."""
        problem = self.context.problem
        if problem.objective.rule:
            return f"distance from the pure {problem.aim} weights (as tracking error)"
        return f"return {self.per_year}" if problem.cap_sets_aim else self.own_label

    def _volatility(self, variance: float | None, periods: float | None = None) -> str:
        periods = periods or self.context.best.periods_per_year
        return percent(None if variance is None else math.sqrt(periods * variance))

    def _leading(self) -> Iterator[tuple[str, str | None, str]]:
        """Each headline figure's label, its forecast if there is one, and its in-sample value."""
        best, forecast = self.context.best, self.forecast
        goal = self.context.goal
        if self._has_own_figure and not goal.objective.maximised:
            expected = self._own(forecast.objective_value) if forecast else None
            yield capitalised(self.own_label), expected, self._own(best.objective.value)
        expected = percent(forecast.annual_volatility) if forecast else None
        yield f"Volatility {self.per_year}", expected, percent(best.annual_volatility)
        if best.relative and not goal.objective.measure.active:
            expected = percent(forecast.tracking_error) if forecast else None
            yield f"Tracking error {self.per_year}", expected, percent(best.relative.tracking_error)

    @property
    def _range(self) -> str | None:
        """Of next year's volatility. Undated rows have no year to speak of."""
        if self.forecast is None or self.context.best.periods_per_year == 1:
            return None
        return f"{percent(self.forecast.low, 1)} to {percent(self.forecast.high, 1)}"

    def _of_holdings(self) -> Iterator[tuple[str, str | None, str]]:
        """The same for what is held now."""
        held, goal = self.context.current, self.context.goal
        if held is None:
            return
        if self._has_own_figure:
            yield f"Your {self.own_label}", None, self._own(held.objective_value)
        expected = self._volatility(held.next_variance) if self.forecast else None
        yield f"Your volatility {self.per_year}", expected, self._volatility(held.variance)
        if held.relative and not goal.objective.measure.active:
            label = f"Your tracking error {self.per_year}"
            yield label, None, percent(held.relative.tracking_error)

    def lead_of_holdings(self) -> Iterator[str]:
        for label, expected, fitted in self._of_holdings():
            past = fitted + " in sample" * self._has_history
            yield f"{label}: expect {expected} ({past})" if expected else f"{label}: {past}"

    def lead(self) -> Iterator[str]:
        goal, forecast = self.context.goal, self.forecast
        if goal.objective.maximised:
            line = f"{capitalised(self.own_label)}: {self._own(self.context.best.objective.value)}"
            if goal.has_own_means and goal.objective.uses_means:
                line += " by your own expectations"
            elif forecast and math.isfinite(forecast.objective_value):
                line += f" in sample, {self._own(forecast.objective_value)} on history left out"
            elif self._has_history:
                line += " in sample, so expect less"
            yield line
        for label, expected, fitted in self._leading():
            if expected:
                yield f"{label}: expect {expected} ({fitted} in sample)"
            elif self._has_history:
                yield f"{label}: {fitted} in sample, so expect more"
            elif not label.startswith("Volatility"):
                yield f"{label}: {fitted}"
        if self._range:
            yield f"Next year's volatility: {self._range}, in about four years of five"

    def headlines(self) -> Iterator[tuple[str, str]]:
        in_sample = ", in sample" * self._has_history
        figures = list(self._leading())
        if self.context.goal.objective.measure.ratio:
            value = self._own(self.context.best.objective.value)
            figures.insert(0, (capitalised(self.own_label), None, value))
        whose = " of the optimum" * bool(self.context.current)
        figures = [(label + whose, expected, fitted) for label, expected, fitted in figures]
        for label, expected, fitted in (*self._of_holdings(), *figures):
            yield (f"{label}, to expect", expected) if expected else (label + in_sample, fitted)
        if self._range:
            yield f"Next year's volatility{whose}, in four years of five", self._range
        if (mean := self.context.best.annual_return) is not None and not whose:
            yield f"Mean return {self.per_year}{in_sample}", percent(mean)

    def summary(self) -> Grid:
        context = self.context
        before = [context.current] if context.current else []

        def row(label: str, ours: str | None, figure: Callable[[Profile], str]) -> list[str]:
            optimum = ours or figure(context.optimum)
            return [label, *map(figure, before), optimum, figure(context.equal)]

        rows = [row(*each) for each in self._rows()]
        if self._has_history:
            rows.insert(0, row("In sample:", None, lambda _: ""))
        if self.forecast:
            label, ours = f"Volatility to expect {self.per_year}", self.forecast.annual_volatility
            rows.insert(0, row(label, percent(ours), lambda x: self._volatility(x.next_variance)))
        header = ["", *["Your holdings"] * len(before), "Optimum", "Equal weights"]
        return Grid("Risk and return", header, rows, _IN_SAMPLE * self._has_history)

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
        tail = f"CVaR {100 * goal.confidence:.10g}% per {self.period}"
        if self._has_own_figure and self.own_label not in (tail, f"return {self.per_year}"):
            label, ours = capitalised(self.own_label), self._own(best.objective.value)
            yield label, ours, lambda each: self._own(each.objective_value)
        if goal.risk_free and goal.name != "sharpe" and best.expected_return is not None:
            yield "Sharpe ratio", None, lambda each: decimal(self.context.sharpe_ratio(each))
        if self._has_history:
            yield tail, None, lambda each: percent(each.cvar)
            yield "Worst drawdown", None, lambda each: percent(each.max_drawdown)
        if best.relative:
            if not goal.objective.measure.active:
                yield f"Tracking error {self.per_year}", None, _relative("tracking_error", percent)
            if best.relative.active_share is not None:
                yield "Active share", None, _relative("active_share", percent)
            yield "Beta", None, _relative("beta", decimal)

    def search_verdict(self) -> str | None:
        """How sure the choice of names is, if there was one."""
        problem, best = self.context.problem, self.context.best
        limits, attained = problem.limits, best.objective
        unsearched = problem.objective.rule and not best.departure
        if unsearched or not (limits.max_assets or limits.min_position or limits.max_trades):
            return None
        if attained.proven or attained.gap == 0:
            return "proven best"
        longer = f"{option('effort')} searches longer"
        if attained.gap is None:
            return f"the best found, with no proof; {longer}"
        gap = f"the best found, with a proven gap of {percent(attained.gap)} of its"
        if attained.bound is None:
            return f"{gap} {self.sought_label}; {longer}"
        side = "over" if problem.objective.maximised else "under"
        return (
            f"{gap} {problem.goal.title}: none can go {side} {self._own(attained.bound)}; {longer}"
        )


def _relative(figure: str, form: Callable[[float | None], str]) -> Callable[[Profile], str]:
    return lambda each: form(getattr(each.relative, figure))
