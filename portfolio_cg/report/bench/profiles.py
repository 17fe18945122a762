"""Draw performance profiles (Dolan and Moré) and data profiles (Moré and Wild)."""

import re
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.bench import Comparison
from portfolio_cg.display import printable
from portfolio_cg.report.bench.tables import heading
from portfolio_cg.report.figures import Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COST_NAMES = {
    "iterations": "Iterations",
    "seconds": "CPU time",
    "f_evaluations": "Function evaluations",
    "g_evaluations": "Gradient evaluations",
}
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (7, 2)), (0, (2, 3)))


class Profile(NamedTuple):
    """A chart, with a name fit for its file and a caption for a paper."""

    name: str
    chart: Chart
    caption: str


def profiles(comparison: Comparison) -> list[Profile]:
    """A performance profile for each cost, and then the data profile."""
    suite, search = comparison.suite.name, comparison.line_search
    stem = re.sub(r"[^A-Za-z0-9]+", "-", f"{suite}-{search}")
    setting = f"{suite}, {search}{' + peers' if comparison.peers else ''}"
    by_factor = "Within this factor of the best method"
    performance = [
        Profile(
            f"profile-{stem}-{cost.replace('_', '-')}",
            Chart(f"{name}:\n{setting}", partial(_draw, comparison.ratios(cost), by_factor, 2)),
            f"{name}, as a performance profile: the share of problems that each method solves "
            f"within a factor of the best method's cost. {heading(comparison)}.",
        )
        for cost, name in _COST_NAMES.items()
    ]
    budgets = comparison.costs("f_evaluations", "g_evaluations")
    by_budget = "Function plus gradient evaluations"
    data = Profile(
        f"data-profile-{stem}",
        Chart(f"Data profile:\n{setting}", partial(_draw, budgets, by_budget, 10)),
        "Data profile: the share of problems that each method solves within a number of function "
        f"plus gradient evaluations. {heading(comparison)}.",
    )
    return [*performance, data]


def _draw(costs: Mapping[str, Floats], meaning: str, base: int, axes: "Axes") -> None:
    """For each method, the share of its costs that are at most x. A failure's cost is infinite."""
    end = 1.2 * max(row[np.isfinite(row)].max(initial=2) for row in costs.values())
    curves = []
    for position, row in enumerate(costs.values()):
        solved = np.sort(row[np.isfinite(row)])
        x = np.concatenate(([1], solved, [end]))
        shares = np.searchsorted(solved, x, side="right") / len(row)
        # Dashes tell apart curves that coincide, and survive printing in grey.
        dashes = _DASHES[position % len(_DASHES)]
        curves += axes.step(x, shares, where="post", linestyle=dashes, linewidth=1.4)
    axes.set_xscale("log", base=base)
    axes.set(xlim=(1, end), ylim=(0, 1.02), xlabel=meaning, ylabel="Share of problems solved")
    many = len(curves) > 8
    # matplotlib hides a label that starts with an underscore.
    labels = [printable(name[:24]) for name in costs]
    labels = [f" {label}" if label.startswith("_") else label for label in labels]
    axes.legend(
        curves,
        labels,
        loc="center left",
        bbox_to_anchor=(1, 0.5),  # beside the axes, since a curve may cross any part of them
        fontsize=6 if many else 8,
        labelspacing=0.15 if many else 0.5,
    )
