"""The routines of LAPACK that NumPy lacks, and the threads that linear algebra may use.

The wheels of NumPy and SciPy each bring their own BLAS, whose idle threads spin for a while. When
the two take turns, each waits for cores that the other is spinning on. So products and large
factorisations go to NumPy, and SciPy's threads are never woken.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from portfolio_cg.arrays import Floats

Inverse = Callable[[Floats], Floats]
"""Applies an inverse matrix to a vector, or to each row of a matrix."""

_WORTH_THREADS = 800  # the order of a matrix whose product or factorisation gains by them


class _OneThread:
    """Holds a BLAS to one thread, and then restores the user's setting.

    A limit that is already in force is left to whoever set it, so these may nest and overlap.
    """

    def __init__(self, pool: Any) -> None:
        self._pool = pool

    def __enter__(self) -> None:
        self._threads = (self._pool and self._pool.get_num_threads()) or 1
        if self._threads > 1:
            self._pool.set_num_threads(1)

    def __exit__(self, *_: object) -> None:
        if self._threads > 1:
            self._pool.set_num_threads(self._threads)


def threads_for(size: int, width: int) -> AbstractContextManager[None]:
    """A context for many products with a matrix of this shape: on one thread, unless it is large.

    On a small one threads gain little, and on a busy machine each product waits for the last of
    them to be scheduled. A tiny one wakes none, and is spared the search for the library.
    """
    if size * width < 2000 or size * width**2 >= _WORTH_THREADS**3:
        return nullcontext()
    return _OneThread(_pool_of(np))


def lapack(name: str, *arguments: Any, **options: Any) -> Any:
    """Call a routine of `scipy.linalg.lapack`, on one thread."""
    scipy = _scipy()
    with _OneThread(_pool_of(scipy)):
        return getattr(scipy.linalg.lapack, name)(*arguments, **options)


def cholesky_inverse(matrix: Floats, overwrite: bool = False) -> Inverse:
    """Raises LinAlgError unless the symmetric matrix is positive definite."""
    lower = len(matrix) < _WORTH_THREADS  # the half that holds the factor
    if lower:
        factor, failed = lapack("dpotrf", matrix.T, lower, False, overwrite)
        if failed:
            raise np.linalg.LinAlgError("the matrix is not positive definite")
    else:
        factor = np.linalg.cholesky(matrix.T).T
    # Substitution in one vector never uses threads.
    substitute: Callable[..., Floats] = partial(_scipy().linalg.blas.dtrsv, factor)

    def apply(x: Floats) -> Floats:
        if x.ndim == 1:  # by position, which is quicker: stride, offset, half, transpose
            return substitute(substitute(x, 1, 0, lower, not lower), 1, 0, lower, lower)
        solved: Floats = lapack("dpotrs", factor, x.T, lower)[0].T
        return solved

    return apply


@cache
def _scipy() -> Any:
    """Loading its linear algebra takes longer than a small problem does."""
    import scipy.linalg

    return scipy


@cache
def _pool_of(package: ModuleType) -> Any:
    """The BLAS in a package's wheel, as in `scipy.libs` or `scipy/.dylibs`, or else None."""
    from threadpoolctl import ThreadpoolController

    home = str(Path(package.__path__[0]).resolve())
    pools = ThreadpoolController().select(user_api="blas").lib_controllers
    return next((each for each in pools if each.filepath.startswith(home)), None)
