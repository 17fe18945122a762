"""Covariance estimators that are given as objects."""

import threading

import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import OAS, EmpiricalCovariance, LedoitWolf, ShrunkCovariance
from sklearn.preprocessing import StandardScaler

import portfolio_cg as pcg
from portfolio_cg.risk import estimators_named
from tests.markets import random_returns
from tests.oracle import least_variance

RETURNS = random_returns(0, 5, 120).set_axis(pd.date_range("2020-01-03", periods=120, freq="W-FRI"))
WALK = {"returns": RETURNS, "window": 60, "rebalance": 20}


class Plain:
    """It has no base class, and `change` makes its result of the sample covariance."""

    def __init__(self, change=lambda matrix: matrix):
        self.change = change

    def fit(self, X):
        assert not hasattr(self, "covariance_"), "each fit has a fresh copy"
        X -= X.mean(axis=0)
        self.covariance_ = self.change(X.T @ X / (len(X) - 1))


@pytest.mark.parametrize(
    ("estimator", "name"),
    [
        (OAS(), "OAS"),
        (LedoitWolf(), "LedoitWolf"),
        (ShrunkCovariance(shrinkage=0.3), "ShrunkCovariance(shrinkage=0.3)"),
    ],
)
def test_the_model_is_the_objects_own_and_the_object_is_untouched(estimator, name):
    before = dict(vars(estimator))
    model = pcg.estimate(returns=RETURNS, estimator=estimator)
    assert vars(estimator) == before
    own = type(estimator)(**estimator.get_params()).fit(RETURNS)
    assert model.covariance().to_numpy() == pytest.approx(own.covariance_, rel=1e-12)
    assert pcg.optimize(model).weights.to_numpy() == pytest.approx(least_variance(own.covariance_))
    assert (model.estimator, model.periods_per_year, model.warnings) == (name, 52, ())
    assert model.shrinkage == pytest.approx(getattr(own, "shrinkage_", None))


def test_an_estimator_of_skfolio():
    moments = pytest.importorskip("skfolio.moments")
    model = pcg.estimate(returns=RETURNS, estimator=moments.GerberCovariance())
    expected = moments.GerberCovariance().fit(RETURNS).covariance_
    assert model.covariance().to_numpy() == pytest.approx(expected)


def test_the_forecast_refits_a_copy_that_cannot_change_the_returns():
    returns, estimator = RETURNS.copy(), Plain()
    model = pcg.estimate(returns=returns, estimator=estimator)
    estimator.change = None
    ours, named = (
        pcg.forecast(model),
        pcg.forecast(pcg.estimate(returns=RETURNS, estimator="sample")),
    )
    assert model.estimator == "Plain" and returns.equals(RETURNS)
    assert ours.annual_volatility == pytest.approx(named.annual_volatility)
    assert ours.weight_low.to_numpy() == pytest.approx(named.weight_low.to_numpy())


def test_a_labelled_covariance_is_aligned():
    model = pcg.estimate(returns=RETURNS, estimator=Plain(lambda _: RETURNS.cov().iloc[::-1, ::-1]))
    assert model.covariance().to_numpy() == pytest.approx(RETURNS.cov().to_numpy())


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_backtest_refits_each_object_under_its_own_name(jobs):
    def shrunk(share):
        class Local:  # no other process can import it
            def fit(self, X):
                sample = np.cov(X.T)
                self.covariance_ = (1 - share) * sample + share * sample.trace() / 5 * np.eye(5)

        return Local()

    chosen = ["sample", ShrunkCovariance(shrinkage=0.2), shrunk(0.5), shrunk(0.9)]
    shares = {"sample": 0, "ShrunkCovariance(shrinkage=0.2)": 0.2, "Local": 0.5, "Local #2": 0.9}
    records = pcg.backtest(**WALK, estimator=chosen, jobs=jobs).strategies
    assert list(records) == [*shares, "equal-weight"]
    for name, share in shares.items():
        windows = (RETURNS[row : row + 60] for row in (0, 20, 40))
        fits = (ShrunkCovariance(shrinkage=share).fit(window) for window in windows)
        expected = [least_variance(fit.covariance_) for fit in fits]
        assert records[name].weights.to_numpy() == pytest.approx(np.array(expected))


def test_one_estimator_or_several():
    def names(given, half_life=None):
        return [(each.name, each.half_life) for each in estimators_named(given, half_life, None)]

    oas = OAS()
    assert names("oas") == [("oas", None)] and names(oas) == [("OAS", None)]
    assert names((oas, "ewma", oas, "ewma"), 9) == [("OAS", None), ("ewma", 9)]
    with pytest.raises(pcg.InputError, match="half_life= applies only to estimator='ewma'"):
        names(oas, 9)


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (LedoitWolf, r"LedoitWolf is a class. Write LedoitWolf\(\)"),
        (None, "takes a name such as 'auto', or an object .* not NoneType"),
        (StandardScaler(), "StandardScaler has no covariance_"),
        (ShrunkCovariance(shrinkage=7), r"ShrunkCovariance\(shrinkage=7\) failed: InvalidParam"),
        (Plain(threading.Lock()), "Plain cannot be copied"),
        (Plain(lambda c: c[1:]), r"Plain gave a covariance_ of shape \(4, 5\) for 5 assets"),
        (Plain(lambda c: c * 1j), "Plain gave a covariance_ that is not of real numbers"),
        (Plain(lambda c: c * np.nan), r"from Plain has a missing \(NaN\) .* A4\. Change its"),
        (Plain(np.triu), "from Plain is not symmetric"),
        (Plain(lambda c: c + 1 - np.eye(5)), "from Plain is not positive semidefinite"),
    ],
)
def test_a_failure_names_the_estimator(estimator, message):
    with pytest.raises(pcg.InputError, match=message):
        pcg.estimate(returns=RETURNS, estimator=estimator)
    with pytest.raises(pcg.InputError, match=message):
        pcg.backtest(**WALK, estimator=estimator)


@pytest.mark.parametrize(
    ("returns", "estimator", "warning"),
    [
        (RETURNS, Plain(lambda c: 52 * c), "are about 52.4 times those of the returns"),
        (RETURNS * [0.02, 1, 1, 1, 1], LedoitWolf(), "volatilities differ too much for LedoitWolf"),
        (random_returns(0, 20, 30), EmpiricalCovariance(), "understates the risk badly"),
    ],
)
def test_doubtful_estimates_are_warned_of(returns, estimator, warning):
    assert warning in " ".join(pcg.estimate(returns=returns, estimator=estimator).warnings)
