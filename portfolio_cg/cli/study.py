"""Load the data, holdings and limits that the portfolio commands' shared flags ask for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from portfolio_cg import market
from portfolio_cg.cli import output
from portfolio_cg.cli.account_options import HoldingsFlags, Investor, Ordering
from portfolio_cg.cli.data_options import DataOptions
from portfolio_cg.cli.delivery import Delivery
from portfolio_cg.cli.estimator_options import EstimatorFlags
from portfolio_cg.cli.limit_options import LimitFlags
from portfolio_cg.cli.objective_options import ObjectiveFlags
from portfolio_cg.cli.solver_options import Constants, SolverFlags
from portfolio_cg.errors import DownloadError, InputError
from portfolio_cg.limits import Limits, keeping_cash, limit_options, with_held
from portfolio_cg.market import Funding, History, Loaded
from portfolio_cg.portfolio import Goal, GoalTerms, Problem, assets_to_hold
from portfolio_cg.provenance import current_run
from portfolio_cg.qp import SolverOptions, make_settings
from portfolio_cg.report.base import Report
from portfolio_cg.risk import Estimator, RiskModel, model_from_history

_FROM_CASH = (
    "The holdings give only the tickers, and the backtest starts from cash. To start from them, "
    "give them as asset,weight."
)


@dataclass(frozen=True)
class Inputs:
    data: Loaded
    limits: Limits
    held: "market.Held | None"
    solver: SolverOptions
    terms: GoalTerms

    def history(self, purpose: str) -> History:
        if self.data.history is None:
            what = "The bundled data is" if self.data.bundled else "--cov gives"
            raise InputError(
                f"{what} only a covariance, and {purpose}. Give --prices FILE, or Yahoo names as "
                "in --tickers UNVR.JK TLKM.JK."
            )
        return self.data.history

    def problem(self, estimator: Estimator, objective: str) -> Problem:
        model, goal = self.model(estimator), Goal(objective, **self.terms)
        return Problem.of(model, self.limits, goal, make_settings(**self.solver))

    def model(self, estimator: Estimator) -> RiskModel:
        data = self.data
        if data.history is not None:
            return _with_data_warnings(model_from_history(data.history, estimator), data)
        if estimator != Estimator() or data.covariance is None:
            raise InputError(
                "An estimator needs returns, and this data is a ready covariance. Drop "
                "--estimator, or give --prices, --returns or Yahoo --tickers."
            )
        model = RiskModel.from_covariance(
            data.covariance, data.mean, periods_per_year=data.periods_per_year
        )
        return _with_data_warnings(model, data)


def _with_data_warnings(model: RiskModel, data: Loaded) -> RiskModel:
    return replace(model, warnings=tuple(dict.fromkeys((*data.warnings, *model.warnings))))


@dataclass(frozen=True)
class Study:
    """Every flag that `optimize`, `frontier`, `backtest` and `allocate` have in common."""

    data: DataOptions
    estimator_flags: EstimatorFlags
    objective_flags: ObjectiveFlags
    limit_flags: LimitFlags
    holdings_flags: HoldingsFlags
    solver_flags: SolverFlags
    constants: Constants
    delivery: Delivery

    def estimator(self, name: str | None) -> Estimator:
        return Estimator(
            name or "auto", self.estimator_flags.half_life, self.estimator_flags.factors
        )

    def load(
        self,
        *,
        keep_gaps: bool = False,
        funding: Funding | None = None,
        ordering: Ordering | None = None,
        within: str | None = None,
        prefers_history: bool = False,
    ) -> Inputs:
        """Read everything, and print the data's warnings at once: they may explain an error.

        The cash of the `funding` is part of the wealth that the holdings are a share of.
        Holdings that come with no data bring their own tickers.
        """
        investor = self.holdings_flags.read(
            self.limit_flags.holdings, self.data, funding or Funding(), ordering
        )
        if not investor.needs_own_data(self.data, keep_gaps or prefers_history):
            return self._load(self.data, investor, keep_gaps, within)
        try:
            return self._load(investor.own_data(self.data), investor, keep_gaps, within)
        except DownloadError as error:
            if not isinstance(error, market.UnknownTickerError):
                raise
            return self._load(investor.own_data(self.data, error), investor, keep_gaps, within)

    def _load(
        self, source: DataOptions, investor: Investor, keep_gaps: bool, within: str | None
    ) -> Inputs:
        solver, ordering = self.solver_flags.given(self.constants), investor.ordering
        options, terms, term_warnings = self.objective_flags.read(source)
        terms["within"] = within
        limits = self.limit_flags.given(options.side_conventions(), options.settings)
        _note_in_run(limits, options.settings.entries)
        if keep_gaps and investor.needs_prices:
            if source is not self.data:
                term_warnings += (_FROM_CASH,)
            elif "holdings" not in options.settings.used:
                raise InputError(
                    "A backtest cannot start from shares, which only today's prices would value. "
                    "Give --holdings as asset,weight."
                )
            investor = replace(investor, statement=None)  # they are there for other commands

        def to_hold(assets: pd.Index) -> pd.Index:
            return assets_to_hold(assets, terms)

        data = options.load(
            keep_gaps=keep_gaps,
            last_close=investor.needs_prices,
            latest=investor.needs_prices and ordering is None,
            clues=lambda assets: investor.clues(assets, to_hold(assets)),
        )
        warnings = [*data.warnings, *term_warnings, *self.solver_flags.warnings(self.constants)]
        if source is not self.data and investor.statement:
            warnings += investor.listing_warnings(data)
        if options.offline and options.end and ordering is None and investor.needs_prices:
            day = data.price_list and data.price_list.closes.day
            output.note(f"Offline, the holdings are valued at the closes of {str(day)[:10]}.")
        held = None
        try:
            if investor.statement or ordering:
                held = investor.held(to_hold(_assets_in(data)), data)
                warnings += held.warnings if held else ()
        finally:
            data = replace(data, warnings=tuple(dict.fromkeys(warnings)))
            self.delivery.warn(data.warnings)
        starts_from_cash = limits.holdings is None and limits.max_turnover is None
        if held and (held.weights is not None or starts_from_cash):
            limits = with_held(limits, held)
        if held and investor.funding.keep_cash:
            limits = keeping_cash(limits, held.cash)
        return Inputs(data, limits, held, solver, terms)

    def deliver(self, report: Report, warnings: Iterable[str]) -> None:
        self.delivery.deliver(report, warnings)


def _note_in_run(limits: Limits, settings: Mapping[str, object]) -> None:
    """Add the options that files gave in place of flags. A file of holdings wins over a table."""
    options = current_run().options
    stated = {key: settings[key] for key in ("instruments", "layout") if key in settings}
    holdings = {"holdings": options["holdings"]} if "holdings" in options else {}
    options.update(stated | limit_options(limits) | holdings)


def _assets_in(data: Loaded) -> pd.Index:
    table = data.covariance if data.history is None else data.history.returns
    assert table is not None
    return table.columns
