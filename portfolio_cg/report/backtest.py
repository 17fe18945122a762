"""Show a backtest in the terminal, as JSON and CSV, and with charts on a page."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd
from rich.console import RenderableType

from portfolio_cg.errors import counted
from portfolio_cg.portfolio import OBJECTIVES
from portfolio_cg.report.base import Report, footer
from portfolio_cg.report.charts import draw_lines, in_percent, log_if_wide, weights_chart
from portfolio_cg.report.figures import Chart
from portfolio_cg.report.grid import Grid, plain, terminal_section
from portfolio_cg.report.limits import not_binding_fields, not_binding_grids
from portfolio_cg.report.page import Page
from portfolio_cg.report.text import percent, to_csv
from portfolio_cg.severity import reworded
from portfolio_cg.walkforward import EQUAL_WEIGHT, Backtest, Record, Setup, period_label, setup_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_EQUAL = "Equal weights"
_FIGURES = (
    "annual_volatility",
    "predicted_volatility",
    "annual_return",
    "compound_return",
    "max_drawdown",
    "turnover",
)
_LATER_FIGURES = ("cvar", "tracking_error")  # after the failures, so that no CSV column moves
_COLUMNS = {
    "Volatility": "annual_volatility",
    "Predicted": "predicted_volatility",
    "CVaR": "cvar",
    "Drawdown": "max_drawdown",
    "Tracking": "tracking_error",
    "Return": "annual_return",
    "Turnover": "turnover",
}


@dataclass(frozen=True)
class BacktestReport(Report):
    backtest: Backtest

    @property
    def setup(self) -> Setup:
        setup = setup_of(self.backtest)
        assert setup is not None
        return setup

    @cached_property
    def _titles(self) -> dict[str, str]:
        """What each strategy is, by its name in JSON and CSV."""
        titles, entries = {}, self.setup.chosen
        chosen = any(estimator != "auto" for estimator, _ in entries.values())
        for name, (estimator, aim) in entries.items():
            objective = OBJECTIVES[aim]
            titles[name] = objective.kind
            if chosen and not objective.needs_history:
                titles[name] += f" ({'default' if estimator == 'auto' else estimator})"
        return titles | {EQUAL_WEIGHT: _EQUAL}

    @property
    def warnings(self) -> list[str]:
        """The backtest's warnings, which here name the strategies as the tables do."""
        name = re.compile(f"^({'|'.join(map(re.escape, self._titles))})(?=:|, in | lost )")
        return [
            reworded(each, name.sub(lambda found: self._titles[found[1]], each))
            for each in self.backtest.warnings
        ]

    def terminal(self) -> Iterator[RenderableType]:
        yield plain(f"Backtest: {self._subtitle()}", "bold")
        for grid in self._summaries():
            yield from terminal_section(grid)
        yield from footer(self._details())

    def _subtitle(self) -> str:
        dates = self.backtest.strategies[EQUAL_WEIGHT].returns.index
        span = f", {period_label(dates[0])} to {period_label(dates[-1])}"
        periods = counted(self.backtest.periods, self.period)
        return f"{periods} out of sample{span * isinstance(dates, pd.DatetimeIndex)}"

    @property
    def _tracks(self) -> bool:
        return self.backtest.index is not None

    @property
    def _records(self) -> dict[str, Record]:
        """The strategies by their titles, and then any index."""
        records = {self._titles[name]: each for name, each in self.backtest.strategies.items()}
        return records | ({"Index": self.backtest.index} if self.backtest.index else {})

    def _summaries(self) -> list[Grid]:
        """Two tables, so that each fits a narrow terminal. The one with the aim comes first."""
        tail = f"{100 * (1 - self.backtest.confidence):.4g}%"
        risk = self._grid(
            "Risk",
            ["Volatility", "Predicted", "CVaR", "Drawdown"],
            f"Volatility is as realised, {self.per_year}. Predicted is the in-sample figure, not "
            f"the forecast. CVaR is the mean loss in the worst {tail} of {self.period}s. Drawdown "
            "is the worst fall from a peak.",
        )
        columns = ["Return", "Turnover"]
        note = f"The mean return is {self.per_year}, after costs. Turnover is per rebalance."
        if not self._tracks:
            return [risk, self._grid("Return and trading", columns, note)]
        note = f"Tracking is the realised tracking error {self.per_year}. {note}"
        return [self._grid("Tracking, return and trading", ["Tracking", *columns], note), risk]

    def _grid(self, title: str, columns: list[str], note: str) -> Grid:
        rows = [
            [name, *(percent(getattr(record, _COLUMNS[column])) for column in columns)]
            for name, record in self._records.items()
        ]
        return Grid(title, ["Strategy", *columns], rows, note)

    def _details(self) -> list[tuple[str, str]]:
        test = self.backtest
        rebalances = counted(len(test.strategies[EQUAL_WEIGHT].weights), "rebalance")
        pace = test.rebalance
        if not isinstance(pace, str):
            pace = f"every {counted(pace, self.period)}"
        costs = f"costs of {test.cost_bps:g} basis points" if test.cost_bps else "no costs"
        plan = (
            f"{rebalances}, {pace}, each from the last {counted(test.window, self.period)}; {costs}"
        )
        start = [("Start", "from your holdings")] * self.setup.from_holdings
        return [*start, ("Trading", plan), *self.data_details(None)]

    def document(self) -> dict[str, object]:
        test, index = self.backtest, self.backtest.index
        return {
            "periods": test.periods,
            "strategies": {
                name: {
                    **_figures(record, _FIGURES + _LATER_FIGURES),
                    "failures": [
                        {"period": period_label(when), "reason": reason}
                        for when, reason in record.failures.items()
                    ],
                    "unmet_limits": [
                        {"period": period_label(when), "limits": limits}
                        for when, limits in record.unmet_limits.items()
                    ],
                    "not_binding": not_binding_fields(self.setup.not_binding.get(name, ())),
                    "returns": record.returns.tolist(),
                }
                for name, record in test.strategies.items()
            },
            "index": index
            and {**_figures(index, _FIGURES + _LATER_FIGURES), "returns": index.returns.tolist()},
            "dates": [period_label(each) for each in test.strategies[EQUAL_WEIGHT].returns.index],
            "window": test.window,
            "rebalance": test.rebalance,
            "cost_bps": test.cost_bps,
            "confidence": test.confidence,
            "periods_per_year": test.periods_per_year,
            "data": self.data_document(None),
            "warnings": test.warnings,
        }

    def csv(self) -> str:
        return to_csv(
            ["strategy", *_FIGURES, "failures", *_LATER_FIGURES],
            (
                [
                    name,
                    *_figures(record, _FIGURES).values(),
                    len(record.failures),
                    *_figures(record, _LATER_FIGURES).values(),
                ]
                for name, record in self.backtest.strategies.items()
            ),
        )

    def charts(self) -> list[Chart]:
        net = pd.DataFrame({name: each.returns for name, each in self._records.items()})
        wealth = (1 + net).cumprod()
        span = max(2, min(self.backtest.window // 2, len(net) // 3))
        rolling = net.rolling(span).std() * self.backtest.periods_per_year**0.5

        def chart(title: str, lines: pd.DataFrame, *, percentages: bool = True) -> Chart:
            def draw(axes: "Axes") -> None:
                draw_lines(axes, dict(lines.items()), grey=_EQUAL)
                if percentages:
                    in_percent(axes.yaxis)
                else:
                    log_if_wide(axes, lines)

            return Chart(title, draw)

        charts = [
            chart("Growth of 100, after costs", 100 * wealth, percentages=False),
            chart("Drawdown", wealth / wealth.cummax().clip(lower=1) - 1),
            chart(f"Volatility {self.per_year}, last {counted(span, self.period)}", rolling),
        ]
        decided = next(iter(self.backtest.strategies.values())).weights.dropna()
        if len(decided):
            charts.append(weights_chart(f"Last weights: {net.columns[0]}", decided.iloc[-1]))
        return charts

    def page(self) -> Page:
        name, first = next(iter(self._records.items()))
        equal = self.backtest.strategies[EQUAL_WEIGHT]
        tracking = (f"{name}: tracking error {self.per_year}", percent(first.tracking_error))
        unbound = (
            grid
            for key, limits in self.setup.not_binding.items()
            for grid in not_binding_grids(limits, f"{self._titles[key]}: limits that never bound")
        )
        return Page(
            "Backtest",
            f"{self._subtitle()}. Data: {self.data.source}.",
            self.charts(),
            [*self._summaries(), *unbound],
            headlines=[
                *[tracking] * self._tracks,
                (f"{name}: volatility {self.per_year}", percent(first.annual_volatility)),
                (f"{_EQUAL}: volatility {self.per_year}", percent(equal.annual_volatility)),
                (f"{name}: worst drawdown", percent(first.max_drawdown)),
                (f"{_EQUAL}: worst drawdown", percent(equal.max_drawdown)),
            ],
            details=self._details(),
            warnings=self.warnings,
            leading=2,
        )


def _figures(record: Record, names: tuple[str, ...]) -> dict[str, float]:
    return {name: getattr(record, name) for name in names}
