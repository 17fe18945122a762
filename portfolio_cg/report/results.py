"""Give a Python result's charts, page and JSON, through the reports of the command line."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from portfolio_cg.assessment import Assessment, basis_of
from portfolio_cg.bench import Benchmark
from portfolio_cg.errors import InputError
from portfolio_cg.market import BUNDLED_SOURCE, History, Loaded, Reading
from portfolio_cg.orders import Allocation, problem_of
from portfolio_cg.portfolio import (
    Context,
    Forecast,
    Frontier,
    Portfolio,
    forecast_to_show,
    problem_behind,
)
from portfolio_cg.provenance import run_of
from portfolio_cg.report import reading
from portfolio_cg.report.assessment import AssessmentReport
from portfolio_cg.report.backtest import BacktestReport
from portfolio_cg.report.base import Report
from portfolio_cg.report.bench import report as bench
from portfolio_cg.report.charts import background_charts
from portfolio_cg.report.figures import figure_of
from portfolio_cg.report.frontier import FrontierReport
from portfolio_cg.report.optimum import OptimumReport
from portfolio_cg.report.orders import OrdersReport
from portfolio_cg.report.page import check_page_name, save_page
from portfolio_cg.risk import RiskModel, history_behind
from portfolio_cg.walkforward import Backtest, setup_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Reportable: TypeAlias = (
    Portfolio | Forecast | Frontier | Backtest | Allocation | Assessment | Benchmark
)


def plot(result: Reportable | RiskModel) -> "Figure":
    """Draw a result's charts, which are those of `--plot`.

    Args:
        result: What `optimize`, `forecast`, `frontier`, `backtest`, `allocate`, `assess` or
            `bench.run_suite` gave. For a `RiskModel`, it draws the most volatile assets' history
            and correlations.

    Returns:
        A matplotlib figure, which a notebook shows and `savefig` saves. It does not belong to
        pyplot, so it opens no window and needs no closing.

    Example:
        >>> figure = pcg.plot(pcg.frontier(pcg.bundled_model()))
        >>> figure.savefig("frontier.png")
        >>> figure.axes[0].get_title("left")
        'Efficient frontier'
    """
    if isinstance(result, Benchmark):
        return figure_of(bench.charts(result))
    if isinstance(result, RiskModel):
        sizes = result.to_frame()["annual_volatility"]
        return figure_of(background_charts(history_behind(result), result, sizes, "most volatile"))
    return figure_of(_report_of(result, "plot", forecast=False).charts())


def write_report(
    result: Reportable, path: str | os.PathLike[str], *, forecast: bool = True
) -> None:
    """Write a result as one HTML page, which is that of `--report`.

    Args:
        result: What `optimize`, `forecast`, `frontier`, `backtest`, `allocate`, `assess` or
            `bench.run_suite` gave.
        path: The file to write. Its name must end in .html.
        forecast: Whether a portfolio or its orders get a forecast, which takes five more fits.

    Raises:
        InputError: The file cannot be written.

    Example:
        >>> from pathlib import Path
        >>> pcg.write_report(pcg.optimize(pcg.bundled_model()), "portfolio.html")
        >>> "Minimum-variance portfolio" in Path("portfolio.html").read_text("utf-8")
        True
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the result first and then a path, not {type(path).__name__}.")
    check_page_name(Path(path))
    if isinstance(result, Benchmark):
        page = bench.page(result)
    else:
        page = _report_of(result, "write_report", forecast).page()
    save_page(Path(path), page, run_of(result))


def to_json(result: Reportable | Reading, *, forecast: bool = True) -> str:
    """Give a result as the JSON text of `--format json`, with its run record.

    Args:
        result: What `optimize`, `forecast`, `frontier`, `backtest`, `allocate`, `assess`,
            `inspect_file` or `bench.run_suite` gave.
        forecast: Whether a portfolio or its orders get a forecast, which takes five more fits.

    Returns:
        The text, which `json.loads` turns into a dictionary.

    Example:
        >>> import json
        >>> document = json.loads(pcg.to_json(pcg.optimize(pcg.bundled_model())))
        >>> round(document["equal_weight"]["annual_volatility"], 4)
        0.2629
    """
    if isinstance(result, Benchmark):
        return bench.as_json(result, run_of(result))
    if isinstance(result, Reading):
        return reading.as_json(result, run_of(result))
    return _report_of(result, "to_json", forecast).json(run_of(result))


def _report_of(result: object, caller: str, forecast: bool) -> Report:
    match result:
        case Forecast(portfolio=Portfolio() as best):
            warnings = (*best.warnings, *result.warnings)
            return OptimumReport(_data_of(best), Context(best), result, warnings)
        case Portfolio():
            found, warnings = forecast_to_show(result) if forecast else (None, ())
            warnings = (*result.warnings, *warnings)
            return OptimumReport(_data_of(result), Context(result), found, warnings)
        case Frontier():
            return FrontierReport(_data_of(result.points[0]), result)
        case Allocation() if problem := problem_of(result):
            target = result.portfolio
            found, warnings = forecast_to_show(target) if forecast and target else (None, ())
            warnings = tuple(dict.fromkeys((*result.warnings, *warnings)))
            return OrdersReport(_data_behind(problem.model), problem, result, found, warnings)
        case Assessment() if model := basis_of(result)[0]:
            return AssessmentReport(_data_behind(model), model, result)
        case Backtest() if setup := setup_of(result):
            history = setup.history
            return BacktestReport(_data(history, history.source, history.periods_per_year), result)
    raise InputError(
        f"{caller}() takes what optimize, forecast, frontier, backtest, allocate, assess or "
        f"run_suite returns, not this {type(result).__name__}."
    )


def _data_of(best: Portfolio) -> Loaded:
    return _data_behind(problem_behind(best).model)


def _data_behind(model: RiskModel) -> Loaded:
    return _data(history_behind(model), model.source, model.periods_per_year)


def _data(history: History | None, source: str, periods_per_year: float) -> Loaded:
    return Loaded(history, None, None, source, source == BUNDLED_SOURCE, periods_per_year, ())
