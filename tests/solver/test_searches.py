"""Each search's own conditions, recomputed from the function at the step that it returns."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from portfolio_cg.solver import LINE_SEARCHES, make_method, minimize
from portfolio_cg.solver.function import Function
from tests.solver.cases import seeds, wavy_bowl

CONDITIONS = {
    "exact": lambda fall, slope, c: fall > 0 and abs(slope) < 1e-6,
    "armijo": lambda fall, slope, c: fall >= c.delta,
    "dai-armijo": lambda fall, slope, c: fall >= c.delta,
    "weak-wolfe": lambda fall, slope, c: fall >= c.delta and slope <= c.sigma,
    "strong-wolfe": lambda fall, slope, c: fall >= c.delta and abs(slope) <= c.sigma,
    "approximate-wolfe": lambda fall, slope, c: (
        slope <= c.sigma and (fall >= c.delta or (slope >= 2 * c.delta - 1 and fall > -1e-4))
    ),
}


@pytest.mark.parametrize("name", LINE_SEARCHES)
@given(
    seed=seeds,
    first=st.floats(-8, 6).map(lambda power: 10**power),
    sigma=st.floats(0.001, 0.9),
    share=st.floats(0.001, 0.5),
    apart=st.booleans(),
)
def test_a_search_meets_its_conditions(name, seed, first, sigma, share, apart):
    evaluate, x = wavy_bowl(seed)
    method = make_method("fr", name, {"sigma": sigma, "delta": share * sigma})
    function = Function(evaluate)
    if apart:
        function = Function(lambda x: (evaluate(x)[0], None), lambda x: evaluate(x)[1], tuned=True)
    value, g = evaluate(x)
    line = function.line(function.point(x), -g, float(-g @ g))

    trial, accepted = method.search(line, first, method.constants, lambda trial: True)

    new_value, new_g = evaluate(x - trial.alpha * g)
    fall, slope = (value - new_value) / (trial.alpha * g @ g), (new_g @ g) / (g @ g)
    assert accepted
    assert CONDITIONS[name](fall, slope, method.constants)


@given(seeds)
def test_dai_armijo_takes_the_first_power_whose_next_direction_passes(seed):
    evaluate, x = wavy_bowl(seed)
    value, h = evaluate(x)
    for power in range(60):
        alpha = 0.7**power
        new_value, g = evaluate(x - alpha * h)
        e = -g - (g @ g) / (h @ h) * h
        if g @ e >= 0:
            e = -g  # the safeguard restarts
        if new_value <= value - 1e-4 * alpha * h @ h and g @ e <= -0.3 * e @ e:
            break
    constants = {"shrink": 0.7, "sigma": 0.3}
    result = minimize(
        evaluate, x, method="fr", line_search="dai-armijo", maxiter=1, constants=constants
    )
    np.testing.assert_allclose(result.x, x - alpha * h, rtol=1e-9)


def test_approximate_wolfe_accepts_a_small_rise_that_weak_wolfe_refuses():
    def noisy(x):
        return 1e3 + (x[0] - 1e-3) ** 2 + 1e-5 * (x[0] != 0), 2 * (x - 1e-3)

    def accepts(name):
        function, method = Function(noisy), make_method("fr", name)
        line = function.line(function.point(np.zeros(1)), np.ones(1), -2e-3)
        return method.search(line, 1e-3, method.constants, None)[1]

    assert accepts("approximate-wolfe")
    assert not accepts("weak-wolfe")
