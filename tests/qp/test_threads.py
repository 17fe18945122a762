"""A solve keeps BLAS threads from waiting on each other, and leaves the user's setting alone."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
from threadpoolctl import ThreadpoolController

import portfolio_cg as pcg
from portfolio_cg import lapack
from portfolio_cg.qp import chain
from tests.markets import random_model


@pytest.fixture
def threads():
    """Sets two threads in each BLAS, and gives a function that reads them all."""
    pools = ThreadpoolController().select(user_api="blas")
    wheels = [each for each in pools.lib_controllers if "libscipy_openblas" in each.filepath]
    if len(wheels) != 2:
        pytest.skip("NumPy and SciPy do not each have their own BLAS")
    wheels.sort(key=lambda each: each.filepath)  # NumPy's, then SciPy's
    with pools.limit(limits=2):
        yield lambda: [each.get_num_threads() for each in wheels]


def spy(monkeypatch, owner, name, threads):
    seen, real = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: seen.append(threads()) or real(*given))
    return seen


def test_a_small_solve_wakes_no_threads(threads, monkeypatch):
    seen = spy(monkeypatch, scipy.linalg.lapack, "dpotrf", threads)
    pcg.optimize(random_model(0, 100), pcg.Limits(long_only=True))
    assert seen[0] == seen[-1] == [1, 1]
    assert threads() == [2, 2]


def test_large_products_keep_numpys_threads(threads, monkeypatch):
    seen = spy(monkeypatch, scipy.linalg.lapack, "dpotrf", threads)
    with lapack.threads_for(20_000, 260):
        lapack.cholesky_inverse(np.eye(3))
    assert seen == [[2, 1]]


def test_the_setting_outlasts_an_interruption(threads, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(chain, "certified", interrupt)
    with pytest.raises(KeyboardInterrupt):
        pcg.optimize(random_model(0, 100), pcg.Limits(long_only=True))
    assert threads() == [2, 2]


def test_the_setting_outlasts_solves_that_overlap(threads):
    model, limits = random_model(0, 100), pcg.Limits(long_only=True, max_weight=0.012)
    with ThreadPoolExecutor(4) as pool:
        variances = list(pool.map(lambda _: pcg.optimize(model, limits).variance, range(24)))
    assert variances == pytest.approx([variances[0]] * 24, rel=1e-12)
    assert threads() == [2, 2]


@pytest.mark.parametrize("worth_threads", [1, 100], ids=["NumPy", "SciPy"])
@pytest.mark.parametrize("shape", [(9,), (1, 9), (4, 9)])
def test_either_factorisation_inverts(worth_threads, shape, monkeypatch):
    monkeypatch.setattr(lapack, "_WORTH_THREADS", worth_threads)
    rng = np.random.default_rng(0)
    matrix, x = np.cov(rng.normal(size=(9, 30))), rng.normal(size=shape)
    given = x.copy()
    np.testing.assert_allclose(lapack.cholesky_inverse(matrix)(given) @ matrix, x, atol=1e-12)
    np.testing.assert_array_equal(given, x)
    with pytest.raises(np.linalg.LinAlgError):
        lapack.cholesky_inverse(-matrix)
