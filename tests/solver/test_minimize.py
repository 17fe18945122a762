import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import rosen, rosen_der

from portfolio_cg.errors import InputError
from portfolio_cg.solver import LINE_SEARCHES, RULES, minimize
from tests.solver.cases import seeds, wavy_bowl

START = np.array([3.0, -2.0, 1.5])


def square(x):
    return x @ x


def both(x):
    return x @ x, 2 * x


@pytest.mark.parametrize("name", [*RULES, "hybrid:hs,dy"])
def test_every_rule_solves_rosenbrock_and_counts_its_calls(name):
    values, gradients = [], []
    result = minimize(
        lambda x: values.append(x) or rosen(x),
        [-1.2, 1],
        jac=lambda x: gradients.append(x) or rosen_der(x),
        method=name,
    )
    assert result.success
    np.testing.assert_allclose(result.x, 1, atol=1e-5)
    assert (result.nfev, result.njev) == (len(values), len(gradients))
    assert result.fun == rosen(result.x)


@given(seeds, st.sampled_from(list(RULES)), st.sampled_from(list(LINE_SEARCHES)))
def test_every_method_reaches_a_stationary_point_of_a_wavy_function(seed, name, search):
    evaluate, x0 = wavy_bowl(seed)
    result = minimize(evaluate, x0, method=name, line_search=search)
    value, gradient = evaluate(result.x)
    assert result.success
    assert np.linalg.norm(gradient) <= 1e-6
    assert value < evaluate(x0)[0]


BROKEN = {
    "nan value": (lambda x: math.nan, lambda x: x, "not-finite"),
    "nan value, flat": (lambda x: math.nan, np.zeros_like, "not-finite"),
    "nan gradient": (square, lambda x: x * math.nan, "not-finite"),
    "nan ahead": (lambda x: x @ x if x[0] > 1 else math.nan, lambda x: 2 * x, "not-finite"),
    "linear": (np.sum, np.ones_like, "unbounded"),
    "concave": (lambda x: -x @ x, lambda x: -2 * x, "unbounded"),
    "overflowing": (lambda x: -np.exp(x).sum(), lambda x: -np.exp(x), "unbounded"),
    "flattening": (lambda x: -np.log1p(x @ x), lambda x: -2 * x / (1 + x @ x), "unbounded"),
    "wrong sign": (square, lambda x: -2 * x, "wrong-gradient"),
    "vanishes elsewhere": (square, lambda x: 2 * x - 1, "wrong-gradient"),
    "slightly off": (square, lambda x: 2 * x - 1e-3, "wrong-gradient"),
    "always zero": (square, np.zeros_like, "wrong-gradient"),
    "entry missing": (square, lambda x: 2 * x * [1, 0, 1], "wrong-gradient"),
}


@pytest.mark.parametrize("case", BROKEN)
def test_a_broken_function_ends_with_its_reason(case):
    fun, jac, reason = BROKEN[case]
    apart, together = minimize(fun, START, jac=jac), minimize(lambda x: (fun(x), jac(x)), START)
    assert apart.reason == together.reason == reason
    assert together.nfev < 5000
    for search in LINE_SEARCHES:
        assert not minimize(fun, START, jac=jac, line_search=search, maxiter=60).success


AWKWARD = {
    "no attained minimum": (lambda x: np.exp(x).sum(), np.exp),
    "values tie": (lambda x: 1e12 + x @ x, lambda x: 2 * x),
    "steep": (lambda x: 1e30 * x @ x, lambda x: 2e30 * x),
    "far": (lambda x: 1e-8 * square(x - 1e8), lambda x: 2e-8 * (x - 1e8)),
    "raises OverflowError": (
        lambda x: sum(math.exp(v - 2000) - v for v in x),
        lambda x: np.exp(x - 2000) - 1,
    ),
    "nan outside": (lambda x: (100 * (x + 3) - np.log(x + 3)).sum(), lambda x: 100 - 1 / (x + 3)),
    "single precision": (lambda x: np.float32(1 + square(x - 0.3)), lambda x: 2 * (x - 0.3)),
    "sharp corner": (lambda x: np.sqrt(x @ x + 1e-16), lambda x: x / np.sqrt(x @ x + 1e-16)),
    "one-sided": (lambda x: square(np.maximum(x, 0)), lambda x: 2 * np.maximum(x, 0)),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_an_awkward_but_sound_function_succeeds(case):
    fun, jac = AWKWARD[case]
    for result in minimize(fun, START, jac=jac), minimize(lambda x: (fun(x), jac(x)), START):
        assert result.success, result.message
        assert np.linalg.norm(jac(result.x)) <= 1e-6


@pytest.mark.parametrize(
    "rule", [lambda s: 1 / 0, lambda s: math.nan, lambda s: 1e308, lambda s: 2 * s.gg / s.gd]
)
def test_a_useless_rule_is_rescued_by_restarts(rule):
    assert minimize(*wavy_bowl(4), method=rule).success


def test_arguments_and_shared_buffers_are_left_alone():
    buffer, x0 = np.empty(3), START.copy()

    def untidy(x):
        buffer[:] = rosen_der(x)
        value, x[:] = rosen(x), 0
        return value, buffer

    result = minimize(untidy, x0, callback=lambda x: x.fill(7))
    tidy = minimize(lambda x: (rosen(x), rosen_der(x)), START)
    np.testing.assert_array_equal(result.x, tidy.x)
    np.testing.assert_array_equal(x0, START)


def test_the_callback_sees_each_iteration_and_can_stop_the_run():
    seen = []

    def callback(x):
        seen.append(x)
        if len(seen) == 3:
            raise StopIteration

    result = minimize(rosen, START, jac=rosen_der, callback=callback)
    assert (result.reason, result.nit) == ("stopped", 3)
    np.testing.assert_array_equal(seen[-1], result.x)


def test_the_iteration_limit_is_a_failure():
    result = minimize(rosen, START, jac=rosen_der, maxiter=2)
    assert (result.success, result.reason, result.nit) == (False, "max-iterations", 2)
    assert "limit" in result.message


@pytest.mark.parametrize(
    ("fun", "x0", "options", "words"),
    [
        (square, START, {}, "must return .value, gradient."),
        (square, START, {"jac": "exact"}, "jac=None for finite differences"),
        (both, START, {"jac": lambda x: x}, "use jac=True"),
        (lambda x: (x, x), START, {}, "3 numbers"),
        (lambda x: (None, x), START, {}, "real numbers"),
        (lambda x: (1.0, x[:2]), START, {}, "shape"),
        (lambda x: (1.0, 1j * x), START, {}, "real numbers"),
        (both, [], {}, "at least one number"),
        (both, np.ones((2, 2)), {}, "flat vector"),
        (both, [1, math.nan], {}, "NaN"),
        (both, "start", {}, "real numbers"),
        (both, START, {"gtol": -1}, "gtol"),
        (both, START, {"maxiter": 2.5}, "maxiter"),
        (*wavy_bowl(0), {"method": lambda g, h: 0}, "takes one Step"),
        (*wavy_bowl(0), {"method": lambda s: None}, "returns a number"),
    ],
)
def test_a_bad_argument_is_named(fun, x0, options, words):
    with pytest.raises(InputError, match=words):
        minimize(fun, x0, **options)
