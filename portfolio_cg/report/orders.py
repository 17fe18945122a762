"""The report of `allocate`."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from rich.console import RenderableType

from portfolio_cg.errors import counted
from portfolio_cg.orders import Allocation
from portfolio_cg.report.base import FULL_LIST, Report, footer
from portfolio_cg.report.charts import background_charts, bar_chart
from portfolio_cg.report.figures import Chart
from portfolio_cg.report.grid import Grid, plain, terminal_section
from portfolio_cg.report.page import Page
from portfolio_cg.report.text import percent, to_csv
from portfolio_cg.risk import RiskModel

_MOST_ORDERS = 40


@dataclass(frozen=True)
class OrdersReport(Report):
    model: RiskModel
    allocation: Allocation

    def terminal(self) -> Iterator[RenderableType]:
        yield plain(f"Orders: {self._subtitle()}", "bold")
        yield from terminal_section(self._orders(_MOST_ORDERS))
        yield from footer([*self._totals(), *self._details()])

    def _subtitle(self) -> str:
        orders = self.allocation.orders
        purchases, sales = int((orders > 0).sum()), int((orders < 0).sum())
        return f"{counted(purchases, 'purchase')}, {counted(sales, 'sale')}"

    def _orders(self, most: int) -> Grid:
        plan = self.allocation
        values = (plan.orders * plan.prices).to_numpy()
        involved = np.flatnonzero((plan.orders != 0) | (plan.shares != 0) | (plan.target != 0))
        shown = np.sort(involved[np.argsort(-np.abs(values[involved]), kind="stable")[:most]])
        rows = [
            [
                str(plan.orders.index[i]),
                "buy" if values[i] > 0 else "sell" if values[i] < 0 else "-",
                f"{abs(plan.orders.iloc[i]):,}",
                _money(plan.prices.iloc[i], 2 if plan.prices.iloc[i] >= 1 else 6),
                f"{plan.shares.iloc[i]:,.12g}",
                percent(plan.weights.iloc[i]),
                percent(plan.target.iloc[i]),
            ]
            for i in shown
        ]
        note = f"The {most} largest of {len(involved):,}; {FULL_LIST}"
        header = ["Asset", "Order", "Shares", "Price", "Then hold", "Weight", "Target"]
        return Grid("", header, rows, note * (len(involved) > most), text_columns=2)

    def _totals(self) -> list[tuple[str, str]]:
        plan = self.allocation
        return [
            ("Net purchases", _money(plan.orders @ plan.prices)),
            ("Fees", _money(plan.fees)),
            ("Cash left", _money(plan.cash_left)),
            ("Tracking error", f"{percent(plan.tracking_error, 3)} {self.per_year}"),
        ]

    def _details(self) -> list[tuple[str, str]]:
        plan = self.allocation
        lots = " or ".join(counted(int(size), "share") for size in sorted(set(plan.lot_sizes)))
        quality = "proven best" if plan.proven else "the best found, not proven best"
        return [
            ("Orders", f"lots of {lots} at the last close; {quality}"),
            *self.data_details(self.model),
        ]

    def document(self) -> dict[str, object]:
        plan = self.allocation
        return {
            "shares": plan.shares.to_dict(),
            "orders": plan.orders.to_dict(),
            "prices": plan.prices.to_dict(),
            "fees": plan.fees,
            "cash_left": plan.cash_left,
            "tracking_error": plan.tracking_error,
            "proven": plan.proven,
            "lot_sizes": plan.lot_sizes.to_dict(),
            "weights": plan.weights.to_dict(),
            "target": plan.target.to_dict(),
            "data": self.data_document(self.model),
            "warnings": plan.warnings,
        }

    def csv(self) -> str:
        plan = self.allocation
        columns = plan.shares, plan.orders, plan.prices, plan.weights, plan.target
        return to_csv(
            ["asset", "shares", "order", "price", "weight", "target"],
            zip(map(str, plan.shares.index), *columns, strict=True),
        )

    def charts(self) -> list[Chart]:
        plan = self.allocation
        size = plan.target.abs() + plan.weights.abs()
        return [
            bar_chart(
                "Weights and targets",
                plan.weights,
                size,
                plan.target,
                "Bars are the weights after the orders; marks are the targets.",
            )
        ]

    def page(self, command: str) -> Page:
        plan = self.allocation
        return Page(
            "Orders",
            f"{self._subtitle()}. Data: {self.data.source}.",
            command,
            [*self.charts(), *background_charts(self.data.history, self.model, plan.target)],
            [self._orders(len(plan.orders))],
            headlines=self._totals(),
            details=self._details(),
            warnings=plan.warnings,
        )


def _money(amount: float, digits: int = 2) -> str:
    return f"{amount:z,.{digits}f}"
