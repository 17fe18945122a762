"""Make a benchmark's tables: its totals, its runs by problem, and its list of problems."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from portfolio_cg.bench import Comparison, Run, Suite, Totals
from portfolio_cg.errors import counted
from portfolio_cg.report.grid import Grid
from portfolio_cg.solver import SEARCH_CONSTANTS

_TERMINAL_WIDTH = 80
_PAGE_WIDTH = 90  # the characters of a table by problem that fit across an article's page
_START_VALUES = 4


def grids(comparisons: Sequence[Comparison], constants: Mapping[str, float]) -> list[Grid]:
    """For each comparison, the paper's summary, then totals that are fair to compare."""
    tables = []
    for comparison in comparisons:
        tables += _summary(comparison, constants)
        if any(score.solved > comparison.common_problems for score in comparison.scores):
            tables.append(_common(comparison))
    return tables


def heading(comparison: Comparison) -> str:
    problems = counted(comparison.problems, "problem")
    return f"Suite {comparison.suite.name}, {problems}: {_searches(comparison)}"


def _searches(comparison: Comparison) -> str:
    search = f"{comparison.line_search} search"
    return f"rules by {search}, peers by their own" if comparison.peers else search


def _protocol(comparison: Comparison, constants: Mapping[str, float]) -> str:
    """The stop rule and the settings, in enough detail to repeat the runs."""
    suite, stop = comparison.suite, comparison.suite.stop
    norm = "largest entry" if stop.max_norm else "2-norm"
    limits = counted(stop.maxiter, "iteration")
    limits += f" and {stop.seconds:g} CPU seconds" if stop.seconds < math.inf else ""
    values = suite.search_constants(comparison.line_search)
    values |= {name: value for name, value in constants.items() if name not in SEARCH_CONSTANTS}
    settings = ", ".join(f"{name} {value:g}" for name, value in values.items())
    outcome = "fails" if suite.as_published else "restarts"
    peers = ", ".join(score.label for score in comparison.peers)
    sentences = [
        f"Solved: the gradient's {norm} is at most {stop.gtol:g} within {limits}.",
        f"A rule {outcome} if its direction is not downhill or the search finds no step.",
        f"Constants: {settings}." if settings else "",
        f"Peers: {peers}." if peers else "",
        suite.remark,
    ]
    return " ".join(filter(None, sentences))


def _cost_columns(totals: Sequence[Totals]) -> dict[str, list[str]]:
    columns = {
        "Iter.": [f"{total.iterations:,}" for total in totals],
        "f evals": [f"{total.f_evaluations:,}" for total in totals],
        "g evals": [f"{total.g_evaluations:,}" for total in totals],
        "CPU s": [f"{total.seconds:,.2f}" for total in totals],
    }
    if columns["f evals"] != columns["g evals"]:
        return columns
    del columns["g evals"]
    return {name.replace("f evals", "f, g evals"): cells for name, cells in columns.items()}


def _paper_columns(comparison: Comparison) -> dict[str, list[str]]:
    columns = {}
    for header, field in (
        ("Paper solved", "solved"),
        ("Paper iter.", "iterations"),
        ("Paper evals", "evaluations"),
        ("Close", "close"),
    ):
        figures = [getattr(score.paper, field, None) for score in comparison.scores]
        if any(figure is not None for figure in figures):
            columns[header] = ["-" if figure is None else f"{figure:,}" for figure in figures]
    return columns


def _grid(title: str, comparison: Comparison, columns: dict[str, list[str]], note: str) -> Grid:
    methods = [score.label for score in comparison.scores]
    rows = list(zip(methods, *columns.values(), strict=True))
    return Grid(title, ["Method", *columns], rows, note)


def _summary(comparison: Comparison, constants: Mapping[str, float]) -> list[Grid]:
    """The paper's columns stand beside ours if a terminal has room for them, or else below."""
    scores, paper = comparison.scores, _paper_columns(comparison)
    ours = {
        "Solved": [str(score.solved) for score in scores],
        **_cost_columns([score.totals for score in scores]),
    }
    title, suite = heading(comparison), comparison.suite
    sentences = [_protocol(comparison, constants), _failures(comparison), *comparison.warnings()]
    note = " ".join(filter(None, sentences))
    remarks = [suite.remarks[score.method] for score in scores if score.method in suite.remarks]
    source = f"Paper: the figures printed by {suite.title.replace('The ', 'the ')}."
    close = " ".join([source, "Close: runs within max(2, 10%) of its iterations.", *remarks])
    together = _grid(title, comparison, ours | paper, f"{note} {close}" if paper else note)
    if not paper or _least_width(together) <= _TERMINAL_WIDTH:
        return [together]
    printed = f"{suite.title}, as printed ({comparison.line_search})"
    below = _grid(printed, comparison, paper, close)
    rows = [row for row, score in zip(below.rows, scores, strict=True) if score.paper]
    return [_grid(title, comparison, ours, note), replace(below, rows=rows)]


def _least_width(grid: Grid) -> int:
    """With the headers wrapped, and a little to spare."""
    return sum(
        3 + max(map(len, [*header.split(), *cells]))
        for header, *cells in zip(grid.header, *grid.rows, strict=True)
    )


def _failures(comparison: Comparison) -> str:
    runs = (run for score in comparison.scores for run in score.runs)
    failures = Counter(run.reason for run in runs if not run.converged)
    reasons = ", ".join(f"{count} {reason}" for reason, count in failures.most_common())
    return f"Totals leave out the failed runs: {reasons}." if failures else ""


def _common(comparison: Comparison) -> Grid:
    title = f"Totals over the {counted(comparison.common_problems, 'problem')} that all solved"
    columns = _cost_columns([score.common for score in comparison.scores])
    return _grid(title, comparison, columns, f"{heading(comparison)}.")


def by_problem(comparison: Comparison, constants: Mapping[str, float]) -> list[Grid]:
    """A row for each problem and a column for each method, in as many tables as a page needs."""
    runs = [run for score in comparison.scores for run in score.runs]
    apart = any(run.f_evaluations != run.g_evaluations for run in runs)

    def cell(run: Run) -> str:
        counts = [run.iterations, run.f_evaluations, *[run.g_evaluations] * apart]
        return "/".join([*map(str, counts), f"{1000 * run.seconds:.1f}"]) if run.converged else "F"

    first = comparison.scores[0].runs
    problems = [
        ["No.", *(str(run.problem) for run in first)],
        ["Function", *(run.function for run in first)],
        ["n", *(str(run.n) for run in first)],
    ]
    parts: list[list[list[str]]] = []
    for score in comparison.scores:
        column = [score.label, *map(cell, score.runs)]
        if not parts or sum(2 + max(map(len, each)) for each in (*parts[-1], column)) > _PAGE_WIDTH:
            parts.append(problems.copy())
        parts[-1].append(column)
    counts = "f evaluations/g evaluations" if apart else "evaluations of f and g"
    note = f"A cell gives iterations/{counts}/CPU milliseconds, or F for a failure."
    note += f" {_protocol(comparison, constants)}"
    transposed = (zip(*columns, strict=True) for columns in parts)
    return [Grid(heading(comparison), header, rows, note, 2) for header, *rows in transposed]


def problem_list(suite: Suite) -> Grid:
    rows = []
    for problem in suite.problems():
        values = [f"{value:.4g}" for value in problem.first_values(_START_VALUES)]
        start = ", ".join(values + ["..."] * (problem.n > len(values)))
        start = f"({start})" if values else "standard"
        rows.append((str(problem.number), problem.function, f"{problem.n:,}", start))
    title = f"Suite {suite.name}: {counted(len(rows), 'problem')}"
    return Grid(title, ("No.", "Function", "n", "Start"), rows, suite.remark, text_columns=2)
