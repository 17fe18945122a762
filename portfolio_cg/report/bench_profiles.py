"""Dolan-Moré performance profiles."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from portfolio_cg.bench import Comparison
from portfolio_cg.report.figures import Chart
from portfolio_cg.report.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COST_NAMES = {
    "iterations": "Iterations",
    "seconds": "CPU time",
    "f_evaluations": "Function evaluations",
    "g_evaluations": "Gradient evaluations",
}
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (7, 2)), (0, (2, 3)))


def profiles(comparison: Comparison) -> dict[str, Chart]:
    """A chart for each cost, under a name fit for a file."""
    suite, search = comparison.suite.name, comparison.line_search
    return {
        f"profile-{suite}-{search}-{cost.replace('_', '-')}": Chart(
            f"{name}: {suite}, {search}", partial(_draw, comparison, cost)
        )
        for cost, name in _COST_NAMES.items()
    }


def _draw(comparison: Comparison, cost: str, axes: "Axes") -> None:
    ratios = comparison.ratios(cost)
    solved = [np.sort(row[np.isfinite(row)]) for row in ratios.values()]
    end = 1.2 * max(row.max(initial=2) for row in solved)
    curves = []
    for position, row in enumerate(solved):
        taus = np.concatenate(([1], row, [end]))
        shares = np.searchsorted(row, taus, side="right") / comparison.problems
        # Dashes tell apart curves that coincide, and survive printing in grey.
        dashes = _DASHES[position % len(_DASHES)]
        curves += axes.step(taus, shares, where="post", linestyle=dashes, linewidth=1.4)
    axes.set_xscale("log", base=2)
    axes.set(xlim=(1, end), ylim=(0, 1.02), ylabel="Share of problems solved")
    axes.set_xlabel("Within this factor of the best method")
    many = len(curves) > 8
    # matplotlib hides a label that starts with an underscore.
    labels = [printable(name[:24]) for name in ratios]
    labels = [f" {label}" if label.startswith("_") else label for label in labels]
    axes.legend(
        curves, labels, loc="lower right", ncols=2 if many else 1, fontsize=7 if many else 9
    )
