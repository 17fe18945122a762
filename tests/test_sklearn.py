"""`MinimumRisk`, against closed forms, skfolio and scikit-learn's own checks."""

import doctest
import pickle
import re
import runpy
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from sklearn.base import clone
from sklearn.covariance import LedoitWolf, ShrunkCovariance
from sklearn.impute import SimpleImputer
from sklearn.model_selection import (
    GridSearchCV,
    KFold,
    ShuffleSplit,
    TimeSeriesSplit,
    cross_val_predict,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import portfolio_cg as pcg
import portfolio_cg.sklearn
from portfolio_cg.sklearn import MinimumRisk, PortfolioWarning
from tests.markets import random_returns
from tests.oracle import least_variance

quietly = pytest.mark.filterwarnings("ignore::portfolio_cg.sklearn.PortfolioWarning")

RETURNS = random_returns(0, 5, 160).set_axis(pd.date_range("2020-01-03", periods=160, freq="W-FRI"))
TRAIN, TEST = RETURNS[:120], RETURNS[120:]
LONG = pcg.Limits(long_only=True, max_weight=0.4)
YEAR = np.sqrt(52)


def plausible(data):
    """Each number as a return within 5%, in an array of the same kind. Bad input stays as it is."""
    given = np.asarray(data)
    if given.dtype.kind == "c":
        return data
    try:
        returns = 0.05 * np.sin(1000 * given.astype(float))
    except (TypeError, ValueError):
        return data
    returns = returns.astype(given.dtype if given.dtype.kind in "fO" else float)
    returns.flags.writeable = given.flags.writeable
    return returns


class OnPlausibleReturns(MinimumRisk):
    def fit(self, X, y=None):
        return super().fit(plausible(X), y)

    def predict(self, X):
        return super().predict(plausible(X))

    def score(self, X, y=None):
        return super().score(plausible(X), y)


@quietly
@parametrize_with_checks([MinimumRisk(), OnPlausibleReturns()])
def test_the_checks_of_scikit_learn(estimator, check):
    """A check may fail only by feeding values that cannot be returns, and must pass on returns."""
    try:
        check(estimator)
    except (AssertionError, pcg.InputError) as error:
        refusal = re.match(
            "These look like prices|Returns below -100%", str(error.__cause__ or error)
        )
        if refusal and type(estimator) is MinimumRisk:
            pytest.xfail(f"its values are refused as returns: {refusal[0]}")
        raise


@quietly
@pytest.mark.parametrize(
    ("of_estimate", "of_optimize"),
    [
        ({}, {}),
        ({"estimator": "ewma", "half_life": 9}, {"objective": "hrp"}),
        ({"estimator": "pca", "factors": 2}, {"objective": "diversification"}),
        ({"periods_per_year": 12}, {"objective": "sharpe", "risk_free": 0.02}),
        ({}, {"objective": "cvar", "confidence": 0.8}),
        ({}, {"risk_budgets": dict(zip(RETURNS, [0.1, 0.1, 0.2, 0.3, 0.3], strict=True))}),
        ({}, {"target": {"A0": 0.6, "A1": 0.4}}),
        ({"estimator": LedoitWolf()}, {"benchmark": "A2"}),
    ],
)
def test_the_weights_are_those_of_optimize_after_cloning_and_pickling(of_estimate, of_optimize):
    fitted = clone(MinimumRisk(LONG, **of_estimate, **of_optimize)).fit(TRAIN)
    score, restored = fitted.score(TEST), pickle.loads(pickle.dumps(fitted))
    best = pcg.optimize(pcg.estimate(returns=TRAIN, **of_estimate), LONG, **of_optimize)
    assert restored.portfolio_.weights.equals(best.weights)
    assert restored.weights_.equals(best.weights.reindex(RETURNS.columns, fill_value=0.0))
    assert restored.score(TEST) == score


@quietly
def test_the_weights_are_those_of_skfolio_in_its_walk_forward():
    skfolio = pytest.importorskip("skfolio")
    from skfolio.model_selection import WalkForward
    from skfolio.optimization import MeanRisk

    walk = WalkForward(train_size=80, test_size=40)
    for objective, measure in [("variance", "VARIANCE"), ("cvar", "CVAR")]:
        theirs = MeanRisk(risk_measure=skfolio.RiskMeasure[measure], max_weights=0.4)
        held = [
            theirs.fit(RETURNS.iloc[a]).predict(RETURNS.iloc[b]) for a, b in walk.split(RETURNS)
        ]
        scores = cross_val_score(MinimumRisk(LONG, objective, "sample"), RETURNS, cv=walk)
        assert scores == pytest.approx([-each.standard_deviation * YEAR for each in held], rel=1e-3)


@pytest.mark.parametrize(
    "cv",
    [
        TimeSeriesSplit(3),
        KFold(3),
        KFold(2, shuffle=True, random_state=0),
        ShuffleSplit(2, test_size=0.3, random_state=0),
    ],
)
def test_a_search_scores_the_closed_form_out_of_sample(cv):
    model = MinimumRisk(estimator=ShrunkCovariance(), periods_per_year=52)
    search = GridSearchCV(model, {"estimator__shrinkage": [0.1, 0.9]}, cv=cv, error_score="raise")
    for score, share in zip(
        search.fit(RETURNS).cv_results_["mean_test_score"], [0.1, 0.9], strict=True
    ):
        risks = []
        for train, test in cv.split(RETURNS):
            covariance = ShrunkCovariance(shrinkage=share).fit(RETURNS.iloc[train]).covariance_
            risks.append((RETURNS.iloc[test] @ least_variance(covariance)).std() * YEAR)
        assert score == pytest.approx(-np.mean(risks))


@quietly
@pytest.mark.parametrize("objective", ["variance", "cvar", "sharpe", "diversification", "hrp"])
def test_every_objective_has_the_same_yardstick(objective):
    model = MinimumRisk(LONG, objective).fit(TRAIN)
    assert model.score(TEST) == pytest.approx(-(TEST @ model.weights_).std() * YEAR)


def _cdar(returns):
    path = returns.cumsum()
    return (path.cummax().clip(lower=0) - path).nlargest(4).mean()


@pytest.mark.parametrize(
    ("score_by", "figure"),
    [
        ("semivariance", lambda r: -np.sqrt(((r - r.mean()).clip(upper=0) ** 2).sum() / 39 * 52)),
        ("cvar", lambda r: r.nsmallest(4).mean()),
        ("cdar", lambda r: -_cdar(r)),
        ("tracking-error", lambda r: -(r - TEST.A0 / 4 - TEST.A1 * 3 / 4).std() * YEAR),
        ("sharpe", lambda r: (52 * r.mean() - 0.02) / (r.std() * YEAR)),
        ("return", lambda r: 52 * r.mean()),
    ],
)
def test_other_scores_whatever_the_order_of_the_rows(score_by, figure):
    terms = {"confidence": 0.9, "risk_free": 0.02, "relative_to": {"A0": 0.25, "A1": 0.75}}
    model = MinimumRisk(score_by=score_by, **terms).fit(TRAIN)
    shuffled = TEST.sample(frac=1, random_state=0)
    assert model.score(shuffled) == pytest.approx(figure(TEST @ model.weights_))
    assert model.score(shuffled.reset_index()) == model.score(TEST)


@pytest.mark.parametrize(("form", "label"), [(lambda x: x, "A0"), (np.asarray, 0)])
def test_a_benchmark_column_is_tracked_and_not_held(form, label):
    model = MinimumRisk(estimator="sample", benchmark=label, periods_per_year=52).fit(form(TRAIN))
    weights = [0, *least_variance(TRAIN.iloc[:, 1:].sub(TRAIN.A0, axis=0).cov())]
    assert model.weights_.tolist() == pytest.approx(weights)
    assert model.score(form(TEST)) == pytest.approx(-(TEST @ weights - TEST.A0).std() * YEAR)


@pytest.mark.parametrize("routing", [False, True])
def test_a_pipeline_that_drops_the_dates_must_state_the_year(routing):
    limits = pcg.Limits(long_only=True, max_volatility=0.2)
    pipeline = make_pipeline(SimpleImputer(), MinimumRisk(limits))
    with sklearn.config_context(enable_metadata_routing=routing):
        with pytest.raises(pcg.InputError, match=r"max_volatility\. Give periods_per_year="):
            pipeline.fit(TRAIN)
        pipeline.set_params(minimumrisk__periods_per_year=52).fit(TRAIN)
        assert pipeline.predict(TEST) == pytest.approx(MinimumRisk(limits).fit(TRAIN).predict(TEST))
        assert cross_val_predict(pipeline, RETURNS, cv=3, params={}).shape == (160,)
    assert not hasattr(MinimumRisk, "set_fit_request")


@pytest.mark.parametrize("labels", [list("edcba"), [4, 2, 0, 1, 3], [7203, 6758, 9984, 8306, 6861]])
def test_columns_are_matched_by_label_and_rows_stay_in_order(labels):
    train, test = TRAIN.set_axis(labels, axis=1), TEST.set_axis(labels, axis=1)[::-1]
    model = MinimumRisk(estimator="sample").fit(train)
    expected = test @ least_variance(train.cov())
    predicted = model.predict(test.iloc[:, ::-1].assign(more=500.0))
    pd.testing.assert_series_equal(predicted, expected.rename("portfolio"))
    with pytest.warns(PortfolioWarning, match="matched by position"):
        assert model.predict(test.to_numpy()) == pytest.approx(expected)
    with pytest.raises(pcg.InputError, match=f"no column of numbers for {labels[0]}"):
        model.predict(test.iloc[:, 1:].assign(more=0.0))


@pytest.mark.parametrize(
    "form",
    [
        lambda x: pl.from_pandas(x.rename_axis("Date").reset_index()),
        lambda x: x.assign(Date=x.index.astype(str)).reset_index(drop=True),
        lambda x: x.astype("Float64"),
    ],
)
def test_other_frames(form):
    model, plain = MinimumRisk().fit(form(TRAIN)), MinimumRisk().fit(TRAIN)
    pd.testing.assert_series_equal(model.weights_, plain.weights_)
    assert model.feature_names_in_.tolist() == list(RETURNS)
    assert np.asarray(model.predict(form(TEST.iloc[:, ::-1]))) == pytest.approx(plain.predict(TEST))
    assert model.score(form(TEST)) == pytest.approx(plain.score(TEST))


def test_an_asset_that_is_left_out_has_no_weight_and_a_warning():
    train = TRAIN.assign(A1=np.nan, A3=0.001)
    with pytest.warns(PortfolioWarning) as caught:
        model = MinimumRisk(estimator="sample").fit(train)
    assert [re.search(r"left out: (\w+)", str(w.message))[1] for w in caught] == ["A1", "A3"]
    assert caught[0].filename == __file__
    first, second, third = least_variance(train[["A0", "A2", "A4"]].cov())
    assert model.weights_.tolist() == pytest.approx([first, 0, second, 0, third])
    assert model.predict(TEST.assign(A1=np.nan)).equals(model.predict(TEST))


def test_a_missing_return_is_never_taken_for_zero():
    model, test = MinimumRisk().fit(TRAIN), TEST.copy()
    test.iloc[3, 1] = np.nan
    assert np.flatnonzero(model.predict(test).isna()).tolist() == [3]
    with pytest.warns(PortfolioWarning, match="skips 1 of 40 rows"):
        assert model.score(test) == model.score(test.dropna())
    with pytest.raises(pcg.InputError, match="at least 2 rows"):
        model.score(test[3:5])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (100 * (1 + RETURNS).cumprod(), r"look like prices.*pct_change"),
        (100 * RETURNS, "percent"),
        (RETURNS.add_suffix(" log return"), "column"),
        (RETURNS.replace(RETURNS.iloc[0, 1], np.inf), "Infinite"),
        (RETURNS.set_axis(["A0", "A0", "A2", "A3", "A4"], axis=1), "More than one column"),
        (
            RETURNS.rename_axis(index="Date", columns="Ticker")
            .stack()
            .rename("Return")
            .reset_index(),
            "column",
        ),
    ],
)
def test_what_is_not_a_table_of_returns_is_refused(data, message):
    with pytest.raises(pcg.InputError, match=message):
        MinimumRisk().fit(data)
    for rows in (data, data[:2]):
        with pytest.raises(pcg.InputError, match=message):
            MinimumRisk().fit(TRAIN).predict(rows)


def test_one_row_with_a_large_gain_is_not_taken_for_prices():
    model, row = MinimumRisk().fit(TRAIN), [0.7, 0.1, 0.1, 0.1, -0.1]
    predicted = model.predict(pd.DataFrame([row], columns=RETURNS.columns))
    assert predicted[0] == pytest.approx(model.weights_ @ row)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"score_by": "sharp"}, "Did you mean 'sharpe'"),
        ({"score_by": "tracking-error"}, "needs an index"),
        ({"risk_free": 0.02}, "year is needed for risk_free"),
        ({"limits": {"long_only": True}}, "Expected Limits"),
    ],
)
def test_parameters_are_checked_by_fit(parameters, message):
    with pytest.raises(pcg.InputError, match=message):
        MinimumRisk(**parameters).fit(TRAIN.to_numpy())


def test_without_scikit_learn_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.base", None)
    with pytest.raises(ImportError, match=re.escape("pip install '.[sklearn]'")):
        runpy.run_path(portfolio_cg.sklearn.__file__)


def test_the_example_runs():
    failed, tried = doctest.testmod(portfolio_cg.sklearn)
    assert tried and not failed
