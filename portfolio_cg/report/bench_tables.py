"""A benchmark's totals as tables, for the terminal, the page and LaTeX."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from portfolio_cg.bench import Comparison, Totals
from portfolio_cg.errors import counted
from portfolio_cg.report.grid import Grid
from portfolio_cg.report.text import printable

_TERMINAL_WIDTH = 80
_LATEX = str.maketrans(
    {
        **{letter: f"\\{letter}" for letter in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",  # these two would be read as arguments of the line break before them
        "*": "{*}",
    }
)


def grids(comparisons: Sequence[Comparison], constants: Mapping[str, float]) -> list[Grid]:
    """For each comparison, the paper's summary, then totals that are fair to compare."""
    tables = []
    for comparison in comparisons:
        tables += _summary(comparison, constants)
        if any(score.solved > comparison.common_problems for score in comparison.scores):
            tables.append(_common(comparison))
    return tables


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
    methods = [score.method for score in comparison.scores]
    rows = list(zip(methods, *columns.values(), strict=True))
    return Grid(title, ["Method", *columns], rows, note)


def _summary(comparison: Comparison, constants: Mapping[str, float]) -> list[Grid]:
    """The paper's columns stand beside ours if a terminal has room for them, or else below."""
    scores, paper = comparison.scores, _paper_columns(comparison)
    ours = {
        "Solved": [str(score.solved) for score in scores],
        **_cost_columns([score.totals for score in scores]),
    }
    problems = counted(comparison.problems, "problem")
    title = f"Suite {comparison.suite.name}, {comparison.line_search} search: {problems}"
    note = _note(comparison, constants)
    close = "Close: runs within max(2, 10%) of the paper's iterations." if paper else ""
    together = _grid(title, comparison, ours | paper, f"{close} {note}".strip())
    if not paper or _least_width(together) <= _TERMINAL_WIDTH:
        return [together]
    printed = f"{comparison.suite.title}, as printed ({comparison.line_search})"
    return [_grid(title, comparison, ours, note), _grid(printed, comparison, paper, close)]


def _least_width(grid: Grid) -> int:
    """With the headers wrapped, and a little to spare."""
    return sum(
        3 + max(map(len, [*header.split(), *cells]))
        for header, *cells in zip(grid.header, *grid.rows, strict=True)
    )


def _note(comparison: Comparison, constants: Mapping[str, float]) -> str:
    runs = (run for score in comparison.scores for run in score.runs)
    failures = Counter(run.reason for run in runs if not run.converged)
    notes = []
    if failures:
        reasons = ", ".join(f"{count} {reason}" for reason, count in failures.most_common())
        notes.append(f"Totals leave out the failed runs: {reasons}.")
    if constants:
        changed = ", ".join(f"{name} {value:g}" for name, value in constants.items())
        notes.append(f"Constants that you set: {changed}.")
    return " ".join([*notes, comparison.suite.remark]).strip()


def _common(comparison: Comparison) -> Grid:
    title = f"Totals over the {counted(comparison.common_problems, 'problem')} that all solved"
    columns = _cost_columns([score.common for score in comparison.scores])
    return _grid(f"{title} ({comparison.line_search})", comparison, columns, "")


def latex(tables: Iterable[Grid]) -> str:
    """Plain `table` environments, which need no package."""
    lines = []
    for table in tables:
        caption = _escaped(f"{table.title}. {table.note}".strip())
        lines += [
            r"\begin{table}[!htbp]",
            r"\centering\small",
            f"\\caption{{{caption}}}",
            f"\\begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}",
            r"\hline",
            _latex_row(table.header),
            r"\hline",
            *map(_latex_row, table.rows),
            r"\hline",
            r"\end{tabular}",
            r"\end{table}",
            "",
        ]
    return "\n".join(lines)


def _latex_row(cells: Sequence[str]) -> str:
    return " & ".join(map(_escaped, cells)) + r" \\"


def _escaped(text: str) -> str:
    return printable(text).translate(_LATEX)
