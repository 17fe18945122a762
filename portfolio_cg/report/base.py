"""The base class of the portfolio commands' reports, and the parts that they share."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from portfolio_cg.errors import counted, option
from portfolio_cg.market import History, Loaded
from portfolio_cg.portfolio import Goal, SolverReport
from portfolio_cg.provenance import RunRecord
from portfolio_cg.report.figures import Chart
from portfolio_cg.report.grid import plain
from portfolio_cg.report.page import Page
from portfolio_cg.report.text import json_text
from portfolio_cg.risk import RiskModel

MOST_ROWS = 20  # in a terminal table
FULL_LIST = "--format csv lists them all."  # only the terminal cuts a table short
_PERIODS = {"daily": "day", "weekly": "week", "monthly": "month"}
_MEANS = {
    "past": "past means, which predict the future far worse than past risk does",
    "given": "the means that came with the covariance",
    "own": "your own expected returns, not the history's means",
    "views": "your views, blended with a prior by Black-Litterman, not the history's means",
}
_LONG_HISTORY_NOTE = "On so long a history, {} may give less volatility, for much more trading."
_BUNDLED_NOTE = (
    "These are the paper's published moments, not today's market. They differ from those of the "
    "real prices, so use them only to check the solver."
)


@dataclass(frozen=True)
class Report(ABC):
    data: Loaded

    @abstractmethod
    def terminal(self) -> Iterable[RenderableType]: ...

    @abstractmethod
    def document(self) -> dict[str, object]:
        """What `--format json` prints."""

    @abstractmethod
    def csv(self) -> str: ...

    @abstractmethod
    def charts(self) -> list[Chart]:
        """What `--plot` draws."""

    @abstractmethod
    def page(self) -> Page: ...

    def json(self, run: RunRecord) -> str:
        return json_text(self.document(), run)

    @property
    def frequency(self) -> str | None:
        if self.data.history:
            return self.data.history.frequency
        return "weekly" if self.data.bundled else None

    @property
    def period(self) -> str:
        return _PERIODS.get(self.frequency or "", "period")

    @property
    def per_year(self) -> str:
        """The words after an annual figure. Undated data has no year to speak of."""
        return "per period" if self.data.periods_per_year == 1 else "per year"

    def means_of(self, goal: Goal) -> str:
        """Where the mean returns come from, as a key of JSON."""
        if goal.has_own_means:
            return "views" if goal.views else "own"
        return "past" if self.data.history or self.data.bundled else "given"

    def means_detail(self, goal: Goal) -> tuple[str, str]:
        return "Returns", _MEANS[self.means_of(goal)]

    def data_details(self, model: RiskModel | None) -> list[tuple[str, str]]:
        history, parts = self.data.history, [self.data.source]
        if history:
            kind = f"{history.frequency} return" if history.frequency else "return"
            dates = f", {history.start} to {history.end}" if history.start else ""
            parts += [f"column {history.column}"] if history.column else []
            parts.append(counted(len(history.returns), kind) + dates)
            parts += [f"{counted(history.inferred, 'value')} inferred"] if history.inferred else []
        if self.data.periods_per_year != 1:
            parts.append(f"{self.data.periods_per_year:.5g} periods a year")
        details = [("Data", "; ".join(parts))]
        if self.data.bundled:
            details.append(("Note", _BUNDLED_NOTE))
        if model and model.estimator:
            shrunk = "" if model.shrinkage is None else f", shrinkage {model.shrinkage:.3f}"
            details.append(("Estimator", model.estimator + shrunk))
            years = len(history.returns) / history.periods_per_year if history else 0
            if model.estimator == "sample" and self.frequency == "daily" and years > 5:
                details.append(("Note", _LONG_HISTORY_NOTE.format(option("estimator", "dynamic"))))
        return details

    def data_document(self, model: RiskModel | None) -> dict[str, object]:
        history = self.data.history
        return {
            "source": self.data.source,
            "observations": history and len(history.returns),
            "start": history and history.start,
            "end": history and history.end,
            "estimator": model and model.estimator,
            "shrinkage": model and model.shrinkage,
            "frequency": self.frequency,
            "column": history and history.column,
            "inferred": history and history.inferred,
            "left_out": [str(asset) for asset in history.left_out] if history else [],
            "sha256": history and _digest(history),
        }


def _digest(history: History) -> str:
    """A digest of the returns in use, which also identifies a download or a frame."""
    return hashlib.sha256(np.ascontiguousarray(history.returns.to_numpy(), "<f8").data).hexdigest()


def money_details(
    rates: Mapping[str, float], currency: str | None, assumptions: Sequence[str]
) -> list[tuple[str, str]]:
    """The exchange rates that valued an account, and what was assumed of its units."""
    used = ", ".join(f"1 {code} = {rate:.6g} {currency}" for code, rate in rates.items())
    return [each for each in (("Rates", used), ("Assumed", " ".join(assumptions))) if each[1]]


def solver_detail(solver: SolverReport) -> tuple[str, str]:
    if not (solver.iterations or solver.subproblems) and solver.line_search == "none":
        return "Solver", solver.method
    work = counted(solver.iterations, "iteration")
    if solver.subproblems > 1:
        work += f" in {solver.subproblems:,} subproblems"
    parts = [solver_credit(solver), work]
    if solver.interior_steps:
        parts.append(f"after {counted(solver.interior_steps, 'interior-point step')}")
    return "Solver", ", ".join([*parts, f"KKT residual {solver.kkt_residual:.1e}"])


def solver_credit(solver: SolverReport) -> str:
    """What did the work. After a factorisation, CG takes a step or two and needs no rule."""
    if solver.line_search == "none":
        return solver.method
    if solver.solved_by == "direct":
        return "a direct solve"
    method = f"{solver.method}, {solver.line_search} line search"
    if solver.solved_by == solver.method:
        aided = solver.preconditioner != "none"
        return method + f", preconditioner {solver.preconditioner}" * aided
    factorised = f"CG with a {solver.solved_by.capitalize()} factorisation"
    return f"{method}, was too slow; then {factorised}" if solver.too_slow else factorised


def footer(details: Sequence[tuple[str, str]]) -> list[RenderableType]:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="dim", no_wrap=True)
    table.add_column(overflow="fold")
    for label, text in details:
        table.add_row(plain(label), plain(text))
    return [Text(), table]
