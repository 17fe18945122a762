import numpy as np
import pytest

import portfolio_cg as pcg


@pytest.mark.parametrize(
    ("fun", "reason"),
    [
        (lambda x: (1e-7 * x.sum(), np.full(1, 1e-7)), "unbounded"),
        (lambda x: (-np.log(x[0]), -1 / x), "unbounded"),
        (lambda x: (1e-15 * x @ x, 2e-15 * x), "converged"),
    ],
)
def test_a_start_within_gtol_is_a_success_only_if_the_function_turns_up(fun, reason):
    assert pcg.minimize(fun, [1e7]).reason == reason
