import numpy as np
import pandas as pd
import pytest

import portfolio_cg as pcg
from tests.markets import random_returns


def labelled(matrix):
    names = list("ABC"[: len(matrix)])
    return pd.DataFrame(matrix, names, names, dtype=float)


def test_rows_and_means_are_aligned_by_label():
    returns = random_returns(0, 4, 50)
    model = pcg.RiskModel.from_covariance(
        returns.cov().iloc[::-1], returns.mean().iloc[[2, 0, 3, 1]]
    )
    pd.testing.assert_frame_equal(model.covariance(), returns.cov())
    np.testing.assert_array_equal(model.mean, returns.mean())


def test_the_model_keeps_its_own_copy():
    matrix = np.eye(2)
    model = pcg.RiskModel.from_covariance(matrix)
    matrix[0, 0] = 9
    shown = model.covariance()
    shown.iloc[1, 1] = 9
    np.testing.assert_array_equal(model.covariance(), np.eye(2))


@pytest.mark.parametrize("scale", [1e-10, 1, 1e10])
@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[1, 0.5], [0.4, 1]], "not symmetric: A with B"),
        ([[1, 0, 2], [0, 1, 0], [2, 0, 1]], "not positive semidefinite: a combination of A, C has"),
        ([[1, 0], [0, -1]], "variance of B is negative"),
        ([[1, 0.1], [0.1, 0]], "not positive semidefinite"),
        ([[1, 0], [0, np.nan]], r"\(NaN\) or infinite entry for B"),
        ([[0]], "every variance is zero"),
    ],
)
def test_what_is_not_a_covariance_is_refused_at_any_scale(matrix, message, scale):
    with pytest.raises(pcg.InputError, match=message):
        pcg.RiskModel.from_covariance(labelled(matrix) * scale)


@pytest.mark.parametrize(
    ("cov", "mean", "message"),
    [
        (np.ones((2, 3)), None, "square"),
        ([["a"]], None, "only numbers"),
        (np.eye(2), [1, 2, 3], "one mean for each"),
        (np.eye(2), [1, np.nan], "mean of 1 is missing"),
        (labelled(np.eye(2)), {"A": 1, "Z": 2}, "only one side has B, Z"),
        (labelled(np.eye(2)).rename(index={"B": "Z"}), None, "only one side has B, Z"),
        (labelled(np.eye(2)).rename(columns={"B": "A"}), None, "A appears more than once"),
    ],
)
def test_misshapen_input_is_refused(cov, mean, message):
    with pytest.raises(pcg.InputError, match=message):
        pcg.RiskModel.from_covariance(cov, mean)
