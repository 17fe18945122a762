"""Show an account's risk on one screen, on a page, and as JSON and CSV."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property

import numpy as np
from rich.console import RenderableType
from rich.text import Text

from portfolio_cg.assessment import Assessment, basis_of
from portfolio_cg.errors import counted, listing, option
from portfolio_cg.report.assessment import tables
from portfolio_cg.report.assessment.charts import account_charts
from portfolio_cg.report.assessment.tables import Wealth
from portfolio_cg.report.base import Report, footer, money_details
from portfolio_cg.report.figures import Chart
from portfolio_cg.report.grid import ShellCommand, plain, terminal_section
from portfolio_cg.report.page import Page
from portfolio_cg.report.text import percent, to_csv
from portfolio_cg.report.weights import VISIBLE
from portfolio_cg.risk import RiskModel

_MOST_ROWS = 6
_MOST_ATTRIBUTES = 3


@dataclass(frozen=True)
class AssessmentReport(Report):
    """The report of `risk`.

    `flags` give another command the same account, and are None in Python. `caveat` says how that
    command would differ.
    """

    model: RiskModel
    found: Assessment
    flags: str | None = None
    caveat: str = ""

    @cached_property
    def wealth(self) -> Wealth:
        return Wealth(self.found.wealth, self.found.currency, basis_of(self.found)[1].account)

    def terminal(self) -> Iterator[RenderableType]:
        found, wealth = self.found, self.wealth
        yield plain(f"Your account: {self._subtitle()}", "bold")
        yield from footer(self._outlook())
        by_asset, *others = tables.risk_grids(found, wealth, _MOST_ROWS)
        blank = [""] * (len(by_asset.header) - 1)
        shown, hidden = others[:_MOST_ATTRIBUTES], others[_MOST_ATTRIBUTES:]
        rows = [row for grid in shown for row in ([f"{grid.title}:", *blank], *grid.rows)]
        note = f"--report adds {counted(len(hidden), 'more attribute')}." * bool(hidden)
        yield from terminal_section(replace(by_asset, rows=[*by_asset.rows, *rows], note=note))
        for grid in (tables.crises_grid(found, wealth), tables.switches_grid(found, wealth)):
            if grid.rows:
                yield from terminal_section(grid)
            else:
                yield from (Text(), plain(grid.title, "bold"), plain(grid.note))
        yield from footer(self._details())
        if found.trades:
            advice, command = self._next_step()
            yield from (Text(), plain(advice), ShellCommand(command))

    def _subtitle(self) -> str:
        found, wealth = self.found, self.wealth
        text = counted(int(np.count_nonzero(found.weights)), "position")
        if abs(found.cash) >= VISIBLE:
            text += " and cash" if found.cash > 0 else " and a debt"
        if wealth.amount is None:
            return text
        return f"{wealth.with_unit(1)} in {text}"

    def _outlook(self) -> list[tuple[str, str]]:
        forecast, loss = self.found.forecast, self.found.loss
        expected = f"expect {percent(forecast.annual_volatility, 1)} {self.per_year}"
        if loss is None:
            return [
                ("Volatility", expected),
                ("Losses", f"to see them, give {option('periods_per_year')}"),
            ]
        return [
            ("Volatility", f"{expected}; in four years of five, {self._range()}"),
            (
                "A bad month",
                f"one in twenty loses more than {self.wealth.with_percent(loss.month)}",
            ),
            ("A bad year", f"one in twenty loses more than {self.wealth.with_percent(loss.year)}"),
        ]

    def _range(self) -> str:
        return f"{percent(self.found.forecast.low, 1)} to {percent(self.found.forecast.high, 1)}"

    def _details(self) -> list[tuple[str, str]]:
        details, account = [], self.wealth.account
        if account:
            day = basis_of(self.found)[1].day
            details += [("Valued", f"at the closes of {day:%Y-%m-%d}")] if day else []
            details += money_details(account.rates, account.currency, account.assumptions)
            if account.kept:
                details.append(("Kept outside", listing(row.name for row in account.kept)))
        return [*details, *self.data_details(self.model)]

    def _next_step(self) -> tuple[str, str]:
        """What to run for the first switch, and the command."""
        history = self.data.history
        has_orders = self.wealth.amount and history and history.prices is not None
        name, result = ("allocate", "orders") if has_orders else ("optimize", "weights")
        sold = self.wealth.account.sold if self.wealth.account else ()  # each is an order too
        count = "its number of trades" + f", plus {len(sold)} for the sales outside" * bool(sold)
        advice = f"{self.caveat} To turn a switch into {result}, give {count}:".strip()
        limit = "--long-only " * bool((self.found.weights >= 0).all())
        trades = len(self.found.trades[0].changes) + len(sold)
        if self.flags is None:
            limits = f"Limits({'long_only=True, ' * bool(limit)}max_trades={trades}, holdings=...)"
            return advice, f"{name}(model, limits={limits}, keep_cash=True, ...)"
        return advice, f"portfolio-cg {name} {self.flags} {limit}--max-trades {trades} --keep-cash"

    def document(self) -> dict[str, object]:
        found, wealth, account = self.found, self.wealth, self.wealth.account
        return {
            "currency": wealth.currency,
            "wealth": wealth.amount,
            "cash": round(found.cash * (wealth.amount or 1), 8),
            "weights": found.weights.to_dict(),
            "annual_volatility": found.annual_volatility,
            "risk_contributions": found.risk_contributions.to_dict(),
            "minimum_volatility": found.minimum_volatility,
            "forecast": asdict(found.forecast),
            "loss": asdict(found.loss) if found.loss else {"month": None, "year": None},
            "by": {name: table.to_dict("index") for name, table in found.by.items()},
            "crises": [
                {key.removeprefix("total_"): value for key, value in asdict(each).items()}
                for each in found.crises
            ],
            "crises_left_out": found.crises_left_out,
            "drawdowns": [asdict(each) for each in found.drawdowns],
            "trades": [{**vars(each), "changes": each.changes.to_dict()} for each in found.trades],
            "rates": account.rates if account else {},
            "assumptions": account.assumptions if account else (),
            "periods_per_year": self.data.periods_per_year,
            "data": self.data_document(self.model),
            "warnings": self.found.warnings,
        }

    def csv(self) -> str:
        """A row for each position. Read back as holdings, it gives the same weights."""
        table = tables.positions(self.found)
        rows = ((str(name), *figures) for name, *figures in table.itertuples())
        return to_csv(["asset", *table.columns], rows)

    def charts(self) -> list[Chart]:
        return account_charts(self.found, self.model)

    def page(self) -> Page:
        found, wealth = self.found, self.wealth
        headlines = [
            (f"Volatility {self.per_year}, to expect", percent(found.forecast.annual_volatility, 1))
        ]
        if found.loss:
            headlines += [
                ("Its range, in four years of five", self._range()),
                ("One month in twenty loses more", wealth.with_unit(found.loss.month)),
                ("One year in twenty loses more", wealth.with_unit(found.loss.year)),
            ]
        grids = tables.risk_grids(found, wealth)
        grids += [tables.crises_grid(found, wealth), tables.switches_grid(found, wealth)]
        next_step = [("Next step", " ".join(self._next_step()))] if found.trades else []
        return Page(
            "The risk of your account",
            f"{self._subtitle()}. Data: {self.data.source}.",
            self.charts(),
            grids + [tables.drawdowns_grid(found, wealth)] * bool(found.drawdowns),
            headlines=headlines,
            details=[*next_step, *self._details()],
            warnings=found.warnings,
            leading=len(grids),
        )
