"""A benchmark as JSON, CSV, an HTML page, or a folder of files for a paper."""

from collections.abc import Sequence
from dataclasses import asdict, astuple, fields
from pathlib import Path

from portfolio_cg.bench import Benchmark, Comparison, Run, Suite, compare
from portfolio_cg.files import write_atomically
from portfolio_cg.report import bench_tables
from portfolio_cg.report.bench_profiles import profiles
from portfolio_cg.report.figures import Chart, save_plot
from portfolio_cg.report.grid import Grid
from portfolio_cg.report.page import Page
from portfolio_cg.report.text import to_csv, to_json


def as_json(benchmark: Benchmark) -> str:
    return to_json(
        {
            "summary": benchmark.summary(),
            "runs": [asdict(run) for run in benchmark.runs],
            "constants": benchmark.constants,
        }
    )


def as_csv(benchmark: Benchmark) -> str:
    return to_csv([field.name for field in fields(Run)], map(astuple, benchmark.runs))


def grids(benchmark: Benchmark) -> list[Grid]:
    return bench_tables.grids(compare(benchmark.runs), benchmark.constants)


def charts(benchmark: Benchmark) -> list[Chart]:
    return [chart for each in compare(benchmark.runs) for chart in profiles(each).values()]


def save_folder(folder: Path, benchmark: Benchmark) -> None:
    summary = benchmark.summary()
    write_atomically(folder / "runs.csv", as_csv(benchmark))
    write_atomically(
        folder / "summary.csv", to_csv(list(summary[0]), (list(row.values()) for row in summary))
    )
    write_atomically(folder / "summary.tex", bench_tables.latex(grids(benchmark)))
    for comparison in compare(benchmark.runs):
        for name, chart in profiles(comparison).items():
            save_plot(folder / f"{name}.pdf", [chart])
            save_plot(folder / f"{name}.png", [chart])


def page(benchmark: Benchmark, command: str) -> Page:
    runs = benchmark.runs
    suites = _suites(compare(runs))
    return Page(
        title="Conjugate gradient benchmark",
        subtitle=f"{'; '.join(suite.title for suite in suites)}. Each chart is a Dolan-Moré "
        "profile: the higher a curve, the better the method.",
        command=command,
        charts=charts(benchmark),
        grids=grids(benchmark),
        headlines=[
            ("Problems", f"{len({(run.suite, run.problem) for run in runs}):,}"),
            ("Methods", f"{len({run.method for run in runs}):,}"),
            ("Runs solved", f"{sum(run.converged for run in runs):,} of {len(runs):,}"),
            ("CPU seconds", f"{sum(run.seconds for run in runs):,.1f}"),
        ],
        details=[(suite.name, _protocol(suite, benchmark)) for suite in suites],
    )


def _suites(comparisons: Sequence[Comparison]) -> list[Suite]:
    return list({each.suite.name: each.suite for each in comparisons}.values())


def _protocol(suite: Suite, benchmark: Benchmark) -> str:
    stop = suite.stop
    norm = "largest entry" if stop.max_norm else "2-norm"
    limits = f"{stop.maxiter:,} iterations"
    if stop.seconds < float("inf"):
        limits += f" and {stop.seconds:g} s"
    papers_own = "memory" not in benchmark.constants
    constants = {**(suite.constants if papers_own else {}), **benchmark.constants}
    listed = "".join(f"; {name} {value:g}" for name, value in constants.items())
    safeguards = "no safeguards" if suite.as_published and papers_own else "safeguarded"
    return f"Gradient {norm} at most {stop.gtol:g} within {limits}; {safeguards}{listed}."
