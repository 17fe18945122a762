"""Make the tables of an account's risk, with sums of money where the wealth is known."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from portfolio_cg.assessment import Assessment
from portfolio_cg.errors import counted, listing
from portfolio_cg.market import Account
from portfolio_cg.report.grid import Grid
from portfolio_cg.report.text import capitalised, percent
from portfolio_cg.report.weights import VISIBLE

_FEW_POSITIONS = 4


@dataclass(frozen=True)
class Wealth:
    """`amount` is None for holdings in weights, and `account` where no prices valued them."""

    amount: float | None
    currency: str | None
    account: Account | None = None

    def figure(self, share: float) -> str:
        """This share of the wealth: in money if that is known, and else in percent."""
        if self.amount is None:
            return percent(share, 1)
        return f"{share * self.amount:z,.{0 if self.amount >= 1000 else 2}f}"

    def with_unit(self, share: float) -> str:
        return f"{self.figure(share)} {(self.amount and self.currency) or ''}".strip()

    def with_percent(self, share: float) -> str:
        return self.with_unit(share) + (f" ({percent(share, 1)})" if self.amount else "")

    def column(self, share: float) -> list[str]:
        return [] if self.amount is None else [self.figure(share)]

    def heading(self, name: str) -> list[str]:
        return [] if self.amount is None else [f"{name} {self.currency or ''}".strip()]


def positions(found: Assessment) -> pd.DataFrame:
    """What is held, with the largest share of risk first."""
    return found.to_frame()[["weight", "risk_share"]]


def _groupings(found: Assessment, wealth: Wealth) -> Iterator[tuple[str, pd.DataFrame]]:
    """The sums that tell something: not the account's own currency alone, nor a name for each."""
    held = int(np.count_nonzero(found.weights))
    for name, table in found.by.items():
        if name == "currency":
            yield from [(name, table)] * (list(table.index) != [wealth.currency])
        elif len(table) < held or held <= _FEW_POSITIONS:
            yield name, table


def _risk_rows(table: pd.DataFrame, wealth: Wealth, most: int | None) -> Iterator[list[str]]:
    shown = len(table) if most is None or len(table) <= most + 1 else most
    rows = [(str(name), weight, share) for name, weight, share in table[:shown].itertuples()]
    if len(rest := table[shown:]):
        weight, share = rest.sum(min_count=1)
        rows.append((counted(len(rest), "other"), weight, share))
    for name, weight, share in rows:
        yield [name, *wealth.column(weight), percent(weight, 1), percent(share, 1)]


def risk_grids(found: Assessment, wealth: Wealth, most: int | None = None) -> list[Grid]:
    """The risk by asset, and then by each attribute, with the rest added up after `most` assets."""
    header = [*wealth.heading("Value"), "Weight", "Risk share"]
    rows = list(_risk_rows(positions(found), wealth, most))
    if abs(found.cash) >= VISIBLE:
        rows.append(["(cash)", *wealth.column(found.cash), percent(found.cash, 1), percent(0, 1)])
    return [
        Grid("Where the risk sits", ["Asset", *header], rows),
        *(
            Grid(
                f"By {name}",
                [capitalised(name), *header],
                [*_risk_rows(table, wealth, most and most // 2)],
            )
            for name, table in _groupings(found, wealth)
        ),
    ]


def crises_grid(found: Assessment, wealth: Wealth) -> Grid:
    any_inferred = any(each.inferred for each in found.crises)
    rows = [
        [
            capitalised(each.name),
            each.start,
            each.end,
            percent(each.total_return, 1),
            *wealth.column(each.total_return),
            *[percent(each.inferred, 1)] * any_inferred,
        ]
        for each in found.crises
    ]
    header = ["Period", "From", "To", "Return", *wealth.heading("Change")]
    notes = ["Inferred: the share of the wealth that had no prices yet."] * any_inferred
    for reason in dict.fromkeys(found.crises_left_out.values()):
        names = [name for name, own in found.crises_left_out.items() if own == reason]
        notes.append(f"Left out, since {reason}: {listing(names)}.")
    title = "What past crises would do to these weights"
    return Grid(title, header + ["Inferred"] * any_inferred, rows, " ".join(notes), text_columns=3)


def switches_grid(found: Assessment, wealth: Wealth) -> Grid:
    def side(changes: "pd.Series[float]") -> str:
        sizes = changes[changes > 0].sort_values(ascending=False)
        return "; ".join(f"{asset} {wealth.figure(size)}" for asset, size in sizes.items())

    rows = [
        [
            counted(len(x.changes), "trade"),
            side(-x.changes),
            side(x.changes),
            percent(x.annual_volatility),
        ]
        for x in found.trades
    ]
    unit = f" {wealth.currency}" if wealth.amount and wealth.currency else ""
    note = f"In sample, your weights have {percent(found.annual_volatility)}"
    if found.minimum_volatility is not None:
        note += f", and the least without short sales is {percent(found.minimum_volatility)}"
    note += "."
    if unproven := [len(each.changes) for each in found.trades if not each.proven]:
        note += f" From {unproven[0]} trades on, these are the best found, not proven best."
    if not rows:
        note = f"No switch among the assets in the data lowers the volatility. {note}"
    header = ["Switch", f"Sell{unit}", f"Buy{unit}", "Volatility"]
    return Grid("The switches that cut the risk most", header, rows, note, text_columns=3)


def drawdowns_grid(found: Assessment, wealth: Wealth) -> Grid:
    rows = [
        [x.peak, x.trough, x.recovered or "not yet", percent(x.depth, 1), *wealth.column(x.depth)]
        for x in found.drawdowns
    ]
    header = ["Peak", "Trough", "Recovered", "Depth", *wealth.heading("Loss")]
    note = "Had these weights been kept through the history of the estimate."
    return Grid("The deepest falls", header, rows, note, text_columns=0)
