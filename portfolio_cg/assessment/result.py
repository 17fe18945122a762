"""The `Assessment` that `assess` returns, and the records that it holds."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field

import pandas as pd

from portfolio_cg.assessment.crises import Crisis
from portfolio_cg.assessment.drawdowns import Drawdown
from portfolio_cg.assessment.switches import Switch
from portfolio_cg.display import Displayable, figures, largest_first, note_on_years, table_of
from portfolio_cg.errors import counted
from portfolio_cg.market import Held
from portfolio_cg.provenance import Recorded
from portfolio_cg.risk import RiskModel


@dataclass(frozen=True)
class Outlook:
    """The volatility to expect, and the range in which four years in five fall."""

    annual_volatility: float
    low: float
    high: float


@dataclass(frozen=True)
class Loss:
    """The share of the wealth beyond which one month, or one year, in twenty loses."""

    month: float
    year: float


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Displayable, Recorded):
    """The risk of `weights`, which are shares of the wealth. The rest of it is `cash`.

    `annual_volatility` is in sample, and so is `minimum_volatility`, the least that the same
    invested sum can have without short sales. `by` has a table for each attribute, with the
    `weight` and `risk_share` of each value. `growth` is the value of one unit kept at these weights
    through the history. `loss` is None if the length of a period is not known.
    """

    weights: "pd.Series[float]" = field(repr=False)
    cash: float
    annual_volatility: float
    risk_contributions: "pd.Series[float]" = field(repr=False)
    minimum_volatility: float | None
    forecast: Outlook
    loss: Loss | None
    by: Mapping[str, pd.DataFrame] = field(repr=False)
    crises: tuple[Crisis, ...] = field(repr=False)
    crises_left_out: Mapping[str, str] = field(repr=False)
    growth: "pd.Series[float] | None" = field(repr=False)
    drawdowns: tuple[Drawdown, ...] = field(repr=False)
    trades: tuple[Switch, ...] = field(repr=False)
    warnings: tuple[str, ...]
    wealth: float | None = None
    currency: str | None = None
    _model: RiskModel | None = None
    _held: Held = field(default_factory=Held)

    def to_frame(self) -> pd.DataFrame:
        """A row for each position, with its `weight`, `risk_share` and, if known, `value`."""
        value = None if self.wealth is None else self.weights * self.wealth
        columns = {"weight": self.weights, "risk_share": self.risk_contributions, "value": value}
        return largest_first(table_of(columns, "asset")[self.weights != 0], "risk_share", "weight")

    def summary(self) -> "pd.Series[float]":
        """The wealth, the volatility to expect and its range, the losses, and in-sample figures."""
        return figures(
            wealth=self.wealth,
            cash_share=self.cash,
            forecast_volatility=self.forecast.annual_volatility,
            low=self.forecast.low,
            high=self.forecast.high,
            loss_month=self.loss.month if self.loss else None,
            loss_year=self.loss.year if self.loss else None,
            in_sample_volatility=self.annual_volatility,
            minimum_volatility=self.minimum_volatility,
        )

    def _heading(self) -> str:
        unit = f", with money in {self.currency}" if self.wealth and self.currency else ""
        return f"the risk of {counted(int((self.weights != 0).sum()), 'position')}{unit}"

    def _tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        yield "", self.to_frame()
        if self.crises:
            yield "crisis", pd.DataFrame(list(map(asdict, self.crises))).set_index("name")
        switches = {
            "; ".join(
                f"{asset} {x:+.1%}" for asset, x in each.changes.items()
            ): each.annual_volatility
            for each in self.trades
        }
        yield "", table_of({"in_sample_volatility": pd.Series(switches, dtype=float)}, "switch")

    def _note(self) -> str:
        if self.loss is None:
            return note_on_years(1)
        return "About one month or year in twenty loses more than loss_month or loss_year."


def basis_of(found: Assessment) -> tuple[RiskModel | None, Held]:
    """The model and the holdings that were assessed."""
    return found._model, found._held
