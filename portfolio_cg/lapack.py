"""The routines of LAPACK that NumPy lacks, from SciPy but without SciPy's threads.

The wheels of NumPy and SciPy each bring their own BLAS, whose idle threads spin for a while. When
the two take turns, each waits for cores that the other is spinning on. So products and large
factorisations go to NumPy, and only its threads are ever woken.
"""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from portfolio_cg.arrays import Floats

Inverse = Callable[[Floats], Floats]
"""Applies an inverse matrix to a vector, or to each row of a matrix."""

_WORTH_THREADS = 800  # from this size, they make up for the copies that NumPy's Cholesky takes


def lapack(name: str, *arguments: Any, **options: Any) -> Any:
    """Call a routine of `scipy.linalg.lapack` on one thread, and restore the user's setting."""
    routine, pool = getattr(_linalg().lapack, name), _own_pool()
    if pool is None or (threads := pool.get_num_threads() or 1) == 1:
        return routine(*arguments, **options)
    try:
        pool.set_num_threads(1)
        return routine(*arguments, **options)
    finally:
        pool.set_num_threads(threads)


def cholesky_inverse(matrix: Floats) -> Inverse:
    """Raises LinAlgError unless the symmetric matrix is positive definite."""
    lower = len(matrix) < _WORTH_THREADS  # the half that holds the factor
    if lower:
        factor, failed = lapack("dpotrf", matrix.T, lower, False)
        if failed:
            raise np.linalg.LinAlgError("the matrix is not positive definite")
    else:
        factor = np.linalg.cholesky(matrix.T).T
    substitute = partial(_linalg().blas.dtrsv, factor)  # which never uses threads

    def apply(x: Floats) -> Floats:
        solved: Floats
        if x.ndim == 1:  # by position, which is quicker: stride, offset, half, transpose
            solved = substitute(substitute(x, 1, 0, lower, not lower), 1, 0, lower, lower)
        else:
            solved = lapack("dpotrs", factor, x.T, lower)[0].T
        return solved

    return apply


@cache
def _linalg() -> Any:
    """Loading it takes longer than a small problem does."""
    from scipy import linalg

    return linalg


@cache
def _own_pool() -> Any:
    """The BLAS that came with SciPy, in `scipy.libs` or `scipy/.dylibs`. None if it shares one."""
    from threadpoolctl import ThreadpoolController

    home = str(Path(_linalg().__file__).resolve().parents[1])
    pools = ThreadpoolController().select(user_api="blas").lib_controllers
    return next((each for each in pools if each.filepath.startswith(home)), None)
