"""Show an optimum's active weights against its index, by asset and by sector."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from portfolio_cg.limits import categories_of
from portfolio_cg.portfolio import Context, Relative
from portfolio_cg.report.charts import bar_chart
from portfolio_cg.report.figures import Chart
from portfolio_cg.report.grid import Grid
from portfolio_cg.report.weights import largest_rows, percent_rows

_HEADERS = {
    "weight": "Weight",
    "index_weight": "Index",
    "active_weight": "Active",
    "tracking_share": "Tracking share",
}
_NOTE = "Tracking share: the position's share of the squared tracking error."


@dataclass(frozen=True)
class AgainstIndex:
    context: Context
    relative: Relative

    @cached_property
    def _by_asset(self) -> pd.DataFrame:
        weights, index = self.context.best.weights, self.relative.index_weights
        known = {} if index is None else {"index_weight": index, "active_weight": weights - index}
        shares = self.relative.tracking_contributions
        return pd.DataFrame({"weight": weights, **known, "tracking_share": shares})

    @cached_property
    def _by_category(self) -> dict[str, pd.DataFrame]:
        categories = categories_of(self.context.limits, self.context.model.assets)
        return {
            column: self._by_asset.groupby(np.array(titles)).sum(min_count=1)
            for column, titles in categories.items()
        }

    def grids(self, most: int | None) -> Iterator[Grid]:
        yield _grid("Against the index", "Asset", self._by_asset, most, _NOTE)
        for column, table in self._by_category.items():
            yield _grid(f"By {column}", column.capitalize(), table, most)

    def charts(self) -> list[Chart]:
        if (active := self._by_asset.get("active_weight")) is None or not active.any():
            return []
        return [bar_chart("Active weights", active, active, note="Each weight less the index's.")]

    def document(self) -> dict[str, object]:
        columns = self._by_asset.to_dict()
        return {
            **figures_of(self.relative),
            "index_weights": columns.get("index_weight"),
            "active_weights": columns.get("active_weight"),
            "tracking_contributions": columns["tracking_share"],
            "by": {column: table.to_dict("index") for column, table in self._by_category.items()},
        }


def figures_of(relative: Relative) -> dict[str, float | None]:
    return {name: getattr(relative, name) for name in ("tracking_error", "active_share", "beta")}


def _grid(title: str, label: str, table: pd.DataFrame, most: int | None, note: str = "") -> Grid:
    """The largest active weights first, or the largest weights if the index has none."""
    by = "active_weight" if "active_weight" in table else "weight"
    held = table[table.drop(columns="tracking_share").any(axis=1)]
    cells = percent_rows(largest_rows(held, [by], most), {})
    return Grid(title, [label, *map(_HEADERS.__getitem__, table.columns)], cells, note)
