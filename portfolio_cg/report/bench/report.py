"""Show a benchmark as JSON, CSV, an HTML page, or a folder of files for a paper."""

from collections.abc import Sequence
from dataclasses import asdict, astuple, fields, replace
from pathlib import Path

from portfolio_cg.bench import Benchmark, Run, Suite, comparisons, problem_rows
from portfolio_cg.files import write_atomically
from portfolio_cg.provenance import RunRecord
from portfolio_cg.report import latex
from portfolio_cg.report.bench import tables
from portfolio_cg.report.bench.profiles import Profile, profiles
from portfolio_cg.report.figures import Chart, save_plot
from portfolio_cg.report.grid import Grid
from portfolio_cg.report.page import Page
from portfolio_cg.report.text import json_text, to_csv


def as_json(benchmark: Benchmark, run: RunRecord, of_flags: Sequence[str] = ()) -> str:
    return json_text(
        {
            "summary": benchmark.summary(),
            "runs": list(map(asdict, benchmark.runs)),
            "constants": benchmark.constants,
            "labels": benchmark.labels,
            "stop": {suite.name: suite.stop._asdict() for suite in _suites(benchmark)},
            "warnings": [*of_flags, *benchmark.warnings],
        },
        run,
    )


def as_csv(benchmark: Benchmark) -> str:
    return to_csv([field.name for field in fields(Run)], map(astuple, benchmark.runs))


def problems_as_json(suites: Sequence[Suite]) -> str:
    return json_text({"problems": problem_rows(suites)})


def problems_as_csv(suites: Sequence[Suite]) -> str:
    rows = problem_rows(suites)
    return to_csv(list(rows[0]), (list(row.values()) for row in rows))


def grids(benchmark: Benchmark) -> list[Grid]:
    return tables.grids(comparisons(benchmark), benchmark.constants)


def charts(benchmark: Benchmark) -> list[Chart]:
    return [profile.chart for profile in _profiles(benchmark)]


def save_folder(folder: Path, benchmark: Benchmark) -> list[str]:
    """Write the tables, and the profiles without titles, which captions replace. Gives warnings."""
    import matplotlib

    summary, drawn = benchmark.summary(), _profiles(benchmark)
    texts = {
        "runs.csv": as_csv(benchmark),
        "summary.csv": to_csv(list(summary[0]), (list(row.values()) for row in summary)),
        "summary.tex": latex.tables(grids(benchmark)),
        "problems.tex": latex.long_tables(map(tables.problem_list, _suites(benchmark))),
        "runs.tex": latex.long_tables(
            grid
            for each in comparisons(benchmark)
            for grid in tables.by_problem(each, benchmark.constants)
        ),
        "profiles.tex": latex.figures({profile.name: profile.caption for profile in drawn}),
    }
    for name, text in texts.items():
        write_atomically(folder / name, text)
    with matplotlib.rc_context({"pdf.fonttype": 42}):  # journals refuse the default, Type 3
        warnings = [
            warning
            for name, chart, _ in drawn
            for kind in ("pdf", "png")
            for warning in save_plot(folder / f"{name}.{kind}", [replace(chart, title="")])
        ]
    return warnings[:1]  # each picture lacks the same letters


def page(benchmark: Benchmark) -> Page:
    runs = benchmark.runs
    return Page(
        title="Conjugate gradient benchmark",
        subtitle=f"{'; '.join(suite.title for suite in _suites(benchmark))}. In each profile, the "
        "higher a curve, the better the method.",
        charts=[replace(each, title=each.title.replace("\n", " ")) for each in charts(benchmark)],
        grids=grids(benchmark),
        headlines=[
            ("Problems", f"{len({(run.suite, run.problem) for run in runs}):,}"),
            ("Methods", f"{len({run.method for run in runs}):,}"),
            ("Runs solved", f"{sum(run.converged for run in runs):,} of {len(runs):,}"),
            ("CPU seconds", f"{sum(run.seconds for run in runs):,.1f}"),
        ],
    )


def _profiles(benchmark: Benchmark) -> list[Profile]:
    return [profile for each in comparisons(benchmark) for profile in profiles(each)]


def _suites(benchmark: Benchmark) -> list[Suite]:
    return list({each.suite.name: each.suite for each in comparisons(benchmark)}.values())
