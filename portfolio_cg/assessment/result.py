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
    """The risk of what is held, as `assess` gives it. Weights and losses are shares of the wealth.

    Attributes:
        weights: The weight of each of the model's assets.
        cash: The share of the wealth that is not invested.
        wealth: The wealth in money, or None if only weights were given.
        currency: Its currency, if that is known.
        forecast: The `annual_volatility` to expect. Next year's lies between `low` and `high` in
            about four years of five. Without a history, it is the in-sample figure.
        loss: The loss that about one `month`, or one `year`, in twenty goes beyond. It is None if
            the length of a period is not known.
        annual_volatility: The volatility per year, in sample.
        minimum_volatility: The least that the same invested sum could have without short sales, in
            sample.
        risk_contributions: Each asset's share of the variance.
        by: For the currency and each attribute, a frame of each value's `weight` and `risk_share`.
        crises: For each crisis, its `name`, the `start` and `end` of the rows that were used, the
            `total_return`, and the share of the wealth whose return was `inferred`.
        crises_left_out: Why each other crisis could not be replayed, by name.
        growth: The value of one unit that is kept at these weights through any history.
        drawdowns: Its five deepest falls, each with its `peak`, `trough`, the date when it
            `recovered` and its `depth`.
        trades: The best switches of two, three and four trades. Each has its `changes` in weight,
            the `annual_volatility` afterwards in sample, and whether it is `proven` best. A switch
            that gains nothing is left out.
        warnings: The model's warnings, and those about the holdings.

    Example:
        >>> risk = pcg.assess(pcg.estimate(pcg.example_prices()), {"ALDER": 0.5, "HAZEL": 0.4})
        >>> round(risk.cash, 2), round(risk.forecast.annual_volatility, 3)
        (0.1, 0.174)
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
