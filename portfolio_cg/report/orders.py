"""Show orders in the terminal, as JSON and CSV, and with charts on a page."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import repeat

import numpy as np
from rich.console import RenderableType

from portfolio_cg.errors import counted, listing, option
from portfolio_cg.orders import Allocation
from portfolio_cg.portfolio import Context, Forecast, Problem, Slack
from portfolio_cg.report.base import FULL_LIST, Report, footer, money_details
from portfolio_cg.report.charts import background_charts, bar_chart
from portfolio_cg.report.figures import Chart
from portfolio_cg.report.grid import Grid, plain, terminal_section
from portfolio_cg.report.limits import slack_fields, slack_grids
from portfolio_cg.report.optimum import forecast_fields
from portfolio_cg.report.page import Page
from portfolio_cg.report.risk_figures import RiskFigures
from portfolio_cg.report.text import decimal, percent, to_csv
from portfolio_cg.risk import RiskModel, variance_of

_MOST_ORDERS = 40
_HEADLINES = ("Fees", "Cash left")


@dataclass(frozen=True)
class OrdersReport(Report):
    problem: Problem
    allocation: Allocation
    forecast: Forecast | None
    warnings: tuple[str, ...]

    @property
    def model(self) -> RiskModel:
        return self.problem.model

    @cached_property
    def _slack(self) -> Slack | None:
        if (context := self._context) is None:
            return None
        weights = np.asarray(self.allocation.weights[context.model.assets])
        return context.slack.after_orders(context.problem, weights)

    @cached_property
    def _context(self) -> Context | None:
        """Of the target, unless that is the user's own weights."""
        best = self.allocation.portfolio
        return Context(best) if best else None

    @property
    def _target_volatility(self) -> float:
        if self._context:
            return self._context.best.annual_volatility
        target = np.asarray(self.allocation.target)[: len(self.model.assets)]
        return math.sqrt(variance_of(self.model).at(target) * self.model.periods_per_year)

    def terminal(self) -> Iterator[RenderableType]:
        yield plain(f"Orders: {self._subtitle()}", "bold")
        volatility = self._volatility()
        figures = " and ".join(f"{figure} {when}" for when, figure in volatility.items())
        yield plain(f"Volatility {self.per_year}, in sample: {figures}")
        yield from terminal_section(self._orders(_MOST_ORDERS))
        yield from footer([*self._totals(), *self._details()])

    def _subtitle(self) -> str:
        plan = self.allocation
        counts = {"sale": int((plan.orders < 0).sum()), "purchase": int((plan.orders > 0).sum())}
        text = " and ".join(counted(count, kind) for kind, count in counts.items() if count)
        return f"{text or 'none'}, in {plan.currency or 'the currency of the prices'}"

    def _volatility(self) -> dict[str, str]:
        plan = self.allocation
        now = {"now": percent(plan.volatility_before)} if plan.volatility_before else {}
        then = "after the orders"
        if plan.deposit and not plan.orders.any():
            then = "with the deposit in cash" if plan.deposit > 0 else "after the withdrawal"
        return now | {then: percent(plan.volatility_after)}

    @property
    def _has_other_units(self) -> bool:
        """Whether some order is placed at a price other than that of one share in the currency."""
        plan = self.allocation
        currencies = {*plan.quote_currencies.values()} - {plan.currency, None}
        return bool(currencies or (plan.quotes != plan.prices).any())

    def _orders(self, most: int) -> Grid:
        """Sales, which bring the cash, then purchases, then what stays; each largest first."""
        plan = self.allocation
        values, orders = plan.values.to_numpy(), plan.orders.to_numpy()
        involved = np.flatnonzero((plan.orders != 0) | (plan.shares != 0) | (plan.target != 0))
        sizes = (-np.abs(plan.weights.to_numpy()[involved]), -np.abs(values[involved]))
        shown = sorted(
            involved[np.lexsort(sizes)[:most]], key=lambda i: (orders[i] == 0, orders[i] > 0)
        )
        units = [
            f" {code or ''}" * self._has_other_units for code in plan.quote_currencies.values()
        ]
        rows = [
            [
                str(plan.orders.index[i]),
                "buy" if orders[i] > 0 else "sell" if orders[i] < 0 else "-",
                _count(abs(orders[i])) if orders[i] else "",
                _price(plan.quotes.iloc[i]) + units[i].rstrip(),
                _money(abs(values[i])) if orders[i] else "",
                _count(plan.shares.iloc[i]),
                percent(plan.weights.iloc[i]),
                percent(plan.target.iloc[i]),
            ]
            for i in shown
        ]
        note = f"The {most} largest of {len(involved):,}; {FULL_LIST}"
        value = f"Value {plan.currency}" if plan.currency and self._has_other_units else "Value"
        header = ["Asset", "Order", "Shares", "Price", value, "Then hold", "Weight", "Target"]
        return Grid("", header, rows, note * (len(involved) > most), text_columns=2)

    def _totals(self) -> list[tuple[str, str]]:
        plan = self.allocation
        held = {"Positions held": plan.wealth - plan.starting_cash}
        spent = plan.values.sum()
        sums = (held if plan.starting_shares.any() else {}) | {
            "Starting cash": plan.starting_cash - plan.deposit,
            **({"Deposit": plan.deposit} if plan.deposit else {}),
            "Net sales" if spent < 0 else "Net purchases": abs(spent),
            "Fees": plan.fees,
            "Cash left": plan.cash_left,
        }
        return [(label, f"{_money(x)} {plan.currency or ''}".strip()) for label, x in sums.items()]

    def _details(self) -> list[tuple[str, str]]:
        plan = self.allocation
        context = self._context
        risk = context and RiskFigures(context, self.forecast, self.period, self.per_year)
        own = f"Your own weights. Volatility {self.per_year}: {percent(self._target_volatility)}"
        kept = listing(f"{name} ({_count(count)})" for name, count in plan.kept.items())
        return [
            *money_details(plan.rates, plan.currency, plan.assumptions),
            (
                "Target",
                " ".join(f"{line}." for line in (risk.lead() if risk else [f"{own} in sample"])),
            ),
            (
                "Tracking error",
                f"{percent(plan.tracking_error, 3)} {self.per_year} from the target",
            ),
            *(self._cost_details(risk) if risk else ()),
            *([("Kept outside", kept)] if kept else []),
            ("Orders", self._method()),
            *[self.means_detail(self.problem.goal)] * self.problem.uses_means,
            *self.data_details(self.model),
        ]

    @property
    def _costs(self) -> dict[str, float]:
        """What each limit on trading costs the target. Only they are worth more solves here."""
        keys, context = {*self.problem.limits.on_trading, "within"}, self._context
        if not (context and any(each.limit in keys for each in context.best.binding)):
            return {}
        return {key: cost for key, cost in context.costs.items() if key in keys}

    def _cost_details(self, risk: RiskFigures) -> Iterator[tuple[str, str]]:
        objective = risk.context.problem.objective
        for key, cost in self._costs.items():
            size = decimal(cost) if objective.measure.ratio else f"{100 * cost:.2f} points"
            yield "Cost", f"{option(key)} costs {size} of {risk.sought_label}, in sample"

    def _method(self) -> str:
        plan = self.allocation
        if plan.starting_shares.any() and not plan.orders.any():
            return "none: the holdings are as near the target as lots and fees allow"
        sizes = sorted(set(plan.lot_sizes[self.model.assets]))
        if sizes[0] < 1:
            return "fractions of a share at the last close"
        lots = " or ".join(counted(int(size), "share") for size in sizes)
        quality = "proven best" if plan.proven else "the best found, not proven best"
        return f"lots of {lots} at the last close; {quality}"

    def document(self) -> dict[str, object]:
        plan = self.allocation
        return {
            "shares": plan.shares.to_dict(),
            "orders": plan.orders.to_dict(),
            "prices": plan.prices.to_dict(),
            "currency": plan.currency,
            "values": plan.values.to_dict(),
            "quotes": plan.quotes.to_dict(),
            "quote_currencies": dict(plan.quote_currencies),
            "rates": dict(plan.rates),
            "assumptions": plan.assumptions,
            "volatility_before": plan.volatility_before,
            "volatility_after": plan.volatility_after,
            "starting_shares": plan.starting_shares.to_dict(),
            "starting_cash": plan.starting_cash,
            "deposit": plan.deposit,
            "kept_cash": plan.kept_cash,
            "costs": self._costs,
            "wealth": plan.wealth,
            "kept": plan.kept.to_dict(),
            "fees": plan.fees,
            "cash_left": plan.cash_left,
            "tracking_error": plan.tracking_error,
            "proven": plan.proven,
            "lot_sizes": plan.lot_sizes.to_dict(),
            "weights": plan.weights.to_dict(),
            "target": plan.target.to_dict(),
            "annual_volatility": self._target_volatility,
            "objective": plan.portfolio and asdict(plan.portfolio.objective),
            **slack_fields(self._slack),
            "forecast": self.forecast and forecast_fields(self.forecast),
            "data": self.data_document(self.model),
            "warnings": self.warnings,
        }

    def csv(self) -> str:
        plan = self.allocation
        columns: dict[str, Iterable[object]] = {
            "asset": map(str, plan.shares.index),
            "shares": plan.shares,
            "order": plan.orders,
            "price": plan.prices,
            "weight": plan.weights,
            "target": plan.target,
            "currency": repeat(plan.currency),
            "cash_left": repeat(plan.cash_left),
        }
        if self._has_other_units:
            columns["order_price"] = plan.quotes
            columns["order_currency"] = plan.quote_currencies.values()
            columns["order_value"] = plan.values
        return to_csv(list(columns), zip(*columns.values(), strict=False))

    def charts(self) -> list[Chart]:
        plan, assets = self.allocation, self.model.assets
        weights, target = plan.weights[assets], plan.target[assets]  # without the sales outside
        return [
            bar_chart(
                "Weights and targets",
                weights,
                target.abs() + weights.abs(),
                target,
                "Bars are the weights after the orders; marks are the targets.",
            )
        ]

    def page(self) -> Page:
        plan, totals = self.allocation, self._totals()
        risks = [
            (f"Volatility {self.per_year} {when}, in sample", figure)
            for when, figure in self._volatility().items()
        ]
        return Page(
            "Orders",
            f"{self._subtitle()}. Data: {self.data.source}.",
            [
                *self.charts(),
                *background_charts(self.data.history, self.model, plan.target[self.model.assets]),
            ],
            [
                self._orders(len(plan.orders)),
                *slack_grids(self._slack or Slack(), "Limits that do not bind the target"),
            ],
            headlines=[*risks, *(each for each in totals if each[0] in _HEADLINES)],
            details=[*(each for each in totals if each[0] not in _HEADLINES), *self._details()],
            warnings=self.warnings,
        )


def _count(shares: float) -> str:
    return f"{shares:z,.6f}".rstrip("0").rstrip(".")


def _price(price: float) -> str:
    """A price below 10 may be quoted in parts of a cent."""
    digits = 2 if price >= 10 else 4 if price >= 0.1 else 8
    return re.sub(r"(\.\d\d\d*?)0+$", r"\1", _money(price, digits))


def _money(amount: float, digits: int = 2) -> str:
    return f"{amount:z,.{digits}f}"
