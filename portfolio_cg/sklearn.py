"""Offer `estimate` and `optimize` as one scikit-learn estimator, `MinimumRisk`."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, Self, overload

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, listing, option, suggestion
from portfolio_cg.limits import ESTIMATED, Limits
from portfolio_cg.market import as_pandas, check_return_sizes, is_frame, is_logarithm
from portfolio_cg.portfolio import (
    DEFAULT_CONFIDENCE,
    OBJECTIVES,
    Benchmark,
    ByAsset,
    Goal,
    GoalTerms,
    Portfolio,
    Problem,
    optimize,
)
from portfolio_cg.risk import FEWEST_RETURNS, EstimatorChoice, RiskModel, estimate, history_behind
from portfolio_cg.severity import worst_first

try:
    from sklearn.base import BaseEstimator
    from sklearn.utils import Tags, check_array
    from sklearn.utils.metadata_routing import UNUSED
    from sklearn.utils.validation import check_is_fitted
except ImportError as error:
    if (error.name or "").partition(".")[0] != "sklearn":
        raise
    raise ImportError(
        "portfolio_cg.sklearn needs scikit-learn 1.6 or later, which the extra `sklearn` installs. "
        "Run `pip install '.[sklearn]'` in the project's folder.",
        name="sklearn",
    ) from None

__all__ = ["MinimumRisk", "PortfolioWarning"]

_TRACKING = "tracking-error"
_SCORES = ("variance", "semivariance", "cvar", "cdar", _TRACKING, "sharpe", "return")
_FEW_ROWS = 10


class PortfolioWarning(UserWarning):
    """The category of the warnings that `MinimumRisk` issues, by which they can be filtered."""


class MinimumRisk(BaseEstimator):  # type: ignore[misc]
    """Find a portfolio's weights from returns, as a scikit-learn estimator.

    The weights are those of `optimize(estimate(returns=returns), limits)`. It works in a
    `Pipeline`, in `GridSearchCV` and in `cross_val_score`, with the splitters of scikit-learn or
    skfolio's `WalkForward`. To tune a limit, search over several `Limits`. It needs the extra
    `sklearn`.

    Give `periods_per_year` if the rows have no dates, as after most pipeline steps, or if a
    splitter picks rows at random, which hides their frequency. Undated rows then count as a time
    series, oldest first; if they are in no order, also give `estimator="static"`.

    Args:
        limits: The `Limits` on the weights. With none, the portfolio is fully invested and short
            sales are unbounded.
        objective: What the weights aim for, by a name that `optimize` takes.
        estimator: The covariance estimator: a name that `estimate` takes, or an object of
            scikit-learn or skfolio. An object's parameters are tuned as `estimator__shrinkage`.
        score_by: The figure that `score` gives: "variance", "semivariance", "cvar", "cdar",
            "tracking-error", "sharpe" or "return". By default it is "variance", or
            "tracking-error" if there is a `benchmark`.
        periods_per_year: The number of rows in a year. By default the dates tell it. With neither,
            figures are per period, and limits and rates that are per year are refused.
        half_life: The half-life of the estimator "ewma", in periods.
        factors: The number of factors of the estimator "pca".
        confidence: The level of CVaR and CDaR, as a fraction.
        risk_free: The risk-free rate of the Sharpe ratio, as a fraction per year.
        benchmark: An index to track as closely as possible: the label of a column, which then has
            a weight of zero, or weights by asset.
        relative_to: An index, given in the same way, that limits and the tracking error are
            measured against while the objective stays as it is.
        risk_budgets: Each asset's share of the risk, for the objective "risk-parity".
        target: Weights by asset, to hold as nearly as the limits allow.

    Attributes:
        weights_: The weights as fractions, in a Series with one entry for each column of returns,
            in their order. An asset that the data checks left out has a weight of zero.
        portfolio_: The `Portfolio`, with its risk, its binding limits and its warnings.
        model_: The `RiskModel` that was estimated.
        n_features_in_: The number of columns of returns.
        feature_names_in_: Their labels, if all of them are strings.

    Example:
        >>> import numpy as np
        >>> from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
        >>> import portfolio_cg as pcg
        >>> from portfolio_cg.sklearn import MinimumRisk
        >>> returns = np.random.default_rng(0).normal(0, [0.01, 0.02, 0.04], (260, 3))  # invented
        >>> model = MinimumRisk(pcg.Limits(long_only=True), periods_per_year=52)
        >>> model.fit(returns).weights_.round(2).tolist()
        [0.76, 0.18, 0.06]
        >>> grid = {"objective": ["variance", "risk-parity"]}
        >>> GridSearchCV(model, grid, cv=TimeSeriesSplit(3)).fit(returns).best_params_
        {'objective': 'variance'}
    """

    weights_: "pd.Series[float]"
    portfolio_: Portfolio
    model_: RiskModel
    n_features_in_: int

    # Scikit-learn takes any argument that is not named X or y for metadata.
    __metadata_request__fit: ClassVar = {"returns": UNUSED}
    __metadata_request__predict: ClassVar = {"returns": UNUSED}
    __metadata_request__score: ClassVar = {"returns": UNUSED}

    def __init__(
        self,
        limits: Limits | None = None,
        objective: str = "variance",
        estimator: EstimatorChoice = "auto",
        *,
        score_by: str | None = None,
        periods_per_year: float | None = None,
        half_life: float | None = None,
        factors: int | None = None,
        confidence: float | str = DEFAULT_CONFIDENCE,
        risk_free: float | str = 0.0,
        benchmark: "Benchmark | None" = None,
        relative_to: "Benchmark | None" = None,
        risk_budgets: "ByAsset | None" = None,
        target: "ByAsset | None" = None,
    ) -> None:
        self.limits = limits
        self.objective = objective
        self.estimator = estimator
        self.score_by = score_by
        self.periods_per_year = periods_per_year
        self.half_life = half_life
        self.factors = factors
        self.confidence = confidence
        self.risk_free = risk_free
        self.benchmark = benchmark
        self.relative_to = relative_to
        self.risk_budgets = risk_budgets
        self.target = target

    def fit(self, returns: Any, y: object = None) -> Self:
        """Estimate the risk of the returns, and find the weights.

        Each of the portfolio's warnings, such as that an asset was left out, is also issued as a
        `PortfolioWarning`.

        Args:
            returns: Simple returns as fractions, one period a row and one asset a column, in an
                array or a frame of pandas or polars. Any dates are in the index or in a column.
                Missing returns (NaN) are treated as `estimate` treats them.
            y: Ignored. To track an index, add it as a column and name it in `benchmark`.

        Returns:
            The estimator itself, fitted.

        Raises:
            InputError: The returns or a parameter cannot be used. Prices are refused.
            InfeasibleError: The limits cannot all hold.
            SolverError: The answer failed its checks.
        """
        table = _table(returns, FEWEST_RETURNS)
        terms = GoalTerms(
            confidence=self.confidence,
            risk_free=self.risk_free,
            benchmark=self.benchmark,
            relative_to=self.relative_to,
            risk_budgets=self.risk_budgets,
            target=self.target,
        )
        goal = Goal(self.objective, **terms)
        scored = _score_name(self.score_by, goal)
        with _advising_returns():
            model = estimate(
                returns=returns if is_frame(returns) else table.to_numpy(),
                estimator=self.estimator,
                half_life=self.half_life,
                factors=self.factors,
                periods_per_year=self.periods_per_year,
            )
        _check_read_as_given(model, table)
        problem = Problem.of(model, self.limits, goal)
        if model.start is None and self.periods_per_year is None:
            _refuse_annual_terms(problem)
        portfolio = optimize(model, self.limits, objective=self.objective, **terms)
        _warn(portfolio.warnings)

        self.model_, self.portfolio_ = model, portfolio
        self.weights_ = portfolio.weights.reindex(table.columns, fill_value=0.0)
        self.n_features_in_ = table.shape[1]
        self.__dict__.pop("feature_names_in_", None)
        if all(isinstance(label, str) for label in table.columns):
            self.feature_names_in_ = table.columns.to_numpy(dtype=object)
        self._labelled, self._scored = is_frame(returns), problem.seeking(scored)
        return self

    @overload
    def predict(self, returns: pd.DataFrame) -> "pd.Series[float]": ...

    @overload
    def predict(self, returns: Any) -> Floats: ...

    def predict(self, returns: Any) -> "pd.Series[float] | Floats":
        """Give the portfolio's return in each period.

        The portfolio has the fitted weights at the start of every period. Trading is free, and
        what is not invested earns nothing; `backtest` has drifting weights and costs.

        Args:
            returns: Simple returns, as for `fit`. A frame's columns are matched by label, in any
                order, and further columns are ignored. An array's are matched by position.

        Returns:
            One return for each row, in the order given, as a fraction: a Series for a pandas
            frame, and otherwise an array. It is NaN where an asset that is held has no return.

        Raises:
            InputError: A column is missing, or the values are not returns.
        """
        table, doubts = self._matched(returns)
        _warn(doubts)
        earned = _weighted(table, self.weights_)
        if isinstance(returns, pd.DataFrame):
            return pd.Series(earned, returns.index, name="portfolio")
        return earned

    def score(self, returns: Any, y: object = None) -> float:
        """Measure the portfolio on these returns. Higher is better, so a risk has a minus sign.

        By default the score is minus the annual volatility, or minus the annual tracking error if
        there is a `benchmark`. It does not follow the `objective`, so a search over objectives
        compares them all by one figure. `score_by` chooses another:

        - "variance", "semivariance", "tracking-error": minus the volatility, the downside
          deviation or the tracking error, per year.
        - "cvar", "cdar": minus the CVaR per period, or minus the CDaR, at `confidence`.
        - "sharpe", "return": the Sharpe ratio over `risk_free`, or the mean return, per year.

        Scores are comparable only if the search leaves that figure alone: do not search over
        `score_by`, or over a `confidence`, a `risk_free` or an index that the figure uses.

        Args:
            returns: Simple returns, as for `predict`. Rows on which the portfolio or its index has
                no return are skipped, with a warning. A year has as many rows as in `fit`. For the
                CDaR, they must be oldest first unless their dates have a date type.
            y: Ignored.

        Returns:
            The score. A risk or a return is a fraction.

        Raises:
            InputError: As for `predict`, or fewer than two rows can be used.
        """
        table, doubts = self._matched(returns)
        if isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex):
            table = table.sort_index()  # a drawdown depends on the order
        problem, earned = self._scored, _weighted(table, self.weights_)
        objective, model = problem.objective, problem.whole
        if objective.measure.active and problem.index:
            earned = earned - _weighted(table, pd.Series(problem.index.weights, model.assets))
        known = earned[~np.isnan(earned)]
        if len(known) < 2:
            raise InputError(
                "A score needs at least 2 rows with a return for every asset that is held, and "
                f"these returns have {len(known)}. Test on more rows, or fill in the gaps."
            )
        if skipped := len(earned) - len(known):
            doubts.append(
                f"The score skips {skipped:,} of {len(earned):,} rows, on which a return that it "
                "needs is missing."
            )
        _warn(doubts)
        figure = problem.goal.shown(
            objective.measure.of(known, problem.task()), model.periods_per_year
        )
        return figure if objective.maximised else -figure

    def _matched(self, returns: Any) -> tuple[pd.DataFrame, list[str]]:
        """The checked returns of the model's assets under their fitted labels, and warnings."""
        check_is_fitted(self)
        table, labels, doubts = _table(returns, 1), self.weights_.index, list[str]()
        absent = labels[~labels.isin(table.columns)]
        if self._labelled and is_frame(returns):
            if len(absent):
                raise InputError(
                    f"The returns have no column of numbers for {listing(absent)}. Give every "
                    "column that fit had."
                )
        elif table.shape[1] != len(labels):
            raise InputError(  # in scikit-learn's words, which its checks look for
                f"X has {table.shape[1]} features, but {type(self).__name__} is expecting "
                f"{len(labels)} features as input. Give the columns that fit had."
            )
        elif len(absent) or not (is_frame(returns) or labels.equals(table.columns)):
            table = table.set_axis(labels, axis=1)
            doubts.append(
                "Only one of these returns and those given to fit has labels, so the columns are "
                "matched by position."
            )
        table = table.reindex(columns=self.model_.assets)
        _check_values(table, doubts)
        return table, doubts

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _table(returns: Any, fewest_rows: int) -> pd.DataFrame:
    """The columns of numbers as floats, with all rows in their order and any dates as the index."""
    if not is_frame(returns):
        if isinstance(returns, np.ma.MaskedArray):
            returns = np.ma.filled(returns.astype(np.float64), np.nan)
        values = check_array(
            returns, dtype=np.float64, ensure_all_finite="allow-nan", ensure_min_samples=fewest_rows
        )
        return pd.DataFrame(values)
    frame = as_pandas(returns).infer_objects()
    if not frame.columns.is_unique:
        repeated = frame.columns[frame.columns.duplicated()].unique()
        raise InputError(f"More than one column is named {listing(repeated)}. Keep one of each.")
    if frame.attrs.get("percent"):
        raise _not_by_asset()
    kinds = np.array([dtype.kind for dtype in frame.dtypes], dtype=str)
    numbers = frame.loc[:, np.isin(kinds, list("fiu"))]
    dates = np.flatnonzero(kinds == "M")
    index = pd.Index(frame.iloc[:, dates[0]]) if len(dates) == 1 else frame.index
    return pd.DataFrame(numbers.to_numpy(np.float64, na_value=np.nan), index, numbers.columns)


def _check_read_as_given(model: RiskModel, table: pd.DataFrame) -> None:
    """Refuse a table that `estimate` has reshaped or converted, since `predict` does neither."""
    if not model.assets.isin(table.columns).all():
        raise _not_by_asset()
    history = history_behind(model)
    read_as_logs = history and history.column and is_logarithm(history.column)
    if read_as_logs and (logs := [name for name in model.assets if is_logarithm(str(name))]):
        raise InputError(
            f"MinimumRisk needs simple returns, and the labels say log returns: {listing(logs, 3)}."
            " Convert them with numpy.expm1, and name each column by its asset alone."
        )


def _not_by_asset() -> InputError:
    return InputError(
        "MinimumRisk needs one column of numbers for each asset, with a return of 1% as 0.01. "
        "Bring the table to that form with portfolio_cg.read_returns(table)."
    )


def _check_values(table: pd.DataFrame, doubts: list[str]) -> None:
    """Refuse what cannot be returns, however few rows there are."""
    values = table.to_numpy()
    if not len(values):
        raise InputError("The table of returns is empty.")
    if (infinite := np.isinf(values).any(axis=0)).any():
        raise InputError(
            f"Infinite values in {listing(table.columns[infinite])}. Correct or empty these cells."
        )
    lowest = np.fmin.reduce(values)
    if len(values) < _FEW_ROWS and (lowest < 0).any():
        # In so few rows, one asset that only soars is no sign of prices if another falls.
        lowest = np.minimum(lowest, -np.finfo(float).tiny)
    with _advising_returns():
        check_return_sizes(table, lowest, doubts)


@contextmanager
def _advising_returns() -> Iterator[None]:
    """Reword the advice to use `prices=`, an argument that MinimumRisk does not have."""
    try:
        yield
    except InputError as error:
        advice = "Give their returns, as in prices.pct_change()."
        error.args = (str(error).replace(f"Use {option('prices')}.", advice),)
        raise


def _weighted(table: pd.DataFrame, weights: "pd.Series[float]") -> Floats:
    """Each row's weighted sum. A missing return counts only where the weight is not zero."""
    lined_up = weights.reindex(table.columns).to_numpy()
    return np.asarray(table.to_numpy()[:, lined_up != 0] @ lined_up[lined_up != 0])


def _score_name(score_by: str | None, goal: Goal) -> str:
    """The objective whose figure is the score."""
    if score_by is None:
        return _TRACKING if goal.name == _TRACKING else "variance"
    if score_by not in _SCORES:
        raise InputError(f"Unknown score_by '{score_by}'. {suggestion(score_by, _SCORES)}")
    if OBJECTIVES[score_by].measure.active and goal.index is None:
        raise InputError(
            f"{option('score_by', score_by)} needs an index. Give {option('relative_to')}."
        )
    return score_by


def _refuse_annual_terms(problem: Problem) -> None:
    """Refuse figures per year for undated rows, since a pipeline step may drop dates unnoticed."""
    annual = [key for key in ESTIMATED if getattr(problem.limits, key) is not None]
    annual += ["risk_free"] if problem.goal.risk_free else []
    if annual:
        raise InputError(
            f"The rows have no dates, and the length of a year is needed for {listing(annual)}. "
            f"Give {option('periods_per_year')}: daily rows have 252, and weekly ones 52."
        )


def _warn(messages: Iterable[str]) -> None:
    for message in worst_first(messages):
        warnings.warn(str(message), PortfolioWarning, stacklevel=3)
