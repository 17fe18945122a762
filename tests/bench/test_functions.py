import csv
from pathlib import Path

import numpy as np
import pytest

from portfolio_cg.bench.functions import FUNCTIONS, start_point
from portfolio_cg.bench.problems import portfolio_problems

REFERENCE = list(
    csv.DictReader(Path(__file__).with_name("function_values.csv").read_text().splitlines())
)


def complex_step_gradient(evaluate, x):
    """From the values alone, and exact to rounding."""
    return np.array([evaluate(x + 1e-30j * unit)[0].imag / 1e-30 for unit in np.eye(len(x))])


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_matches_its_check_values_and_start(name):
    rows = [row for row in REFERENCE if row["function"] == name]
    n = int(rows[0]["n"])
    np.testing.assert_array_equal(
        start_point(FUNCTIONS[name].start, n), start_point(rows[0]["x"], n)
    )
    for row in rows:
        value, gradient = FUNCTIONS[name].evaluate(start_point(row["x"], n))
        assert value == pytest.approx(float(row["f"]), rel=1e-12)
        assert np.linalg.norm(gradient) == pytest.approx(float(row["gnorm"]), rel=1e-12)


def test_no_checked_function_is_missing():
    assert {row["function"] for row in REFERENCE} == set(FUNCTIONS)


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("n", [4, 12, 13])
def test_a_gradient_is_the_derivative_of_its_value(name, n):
    x = np.random.default_rng(n).uniform(-1, 1, n)
    x.flags.writeable = False
    expected = complex_step_gradient(FUNCTIONS[name].evaluate, x)
    np.testing.assert_allclose(FUNCTIONS[name].evaluate(x)[1], expected, rtol=1e-9, atol=1e-11)


@pytest.mark.parametrize("problem", portfolio_problems()[4:8], ids=lambda problem: problem.function)
def test_a_portfolio_problem_is_a_quadratic_of_about_its_stated_condition(problem):
    evaluate, x0, product = problem.build()
    hessian = np.array([product(unit) for unit in np.eye(problem.n)])
    x = np.random.default_rng(0).normal(size=problem.n)
    (start_value, start_gradient), (value, gradient) = evaluate(x0), evaluate(x)
    np.testing.assert_allclose(gradient, start_gradient + hessian @ x, atol=1e-8)
    assert value == pytest.approx(start_value + start_gradient @ x + x @ hessian @ x / 2)
    eigenvalues = np.linalg.eigvalsh(hessian)[1:]  # the budget's direction is flat
    assert problem.condition / 2 < eigenvalues[-1] / eigenvalues[0] <= problem.condition * 1.001
