"""Call the LAPACK routines that NumPy lacks, and limit the threads of linear algebra.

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
from portfolio_cg.host import OneThread, thread_pools

Inverse = Callable[[Floats], Floats]
"""Applies an inverse matrix to a vector, or to each row of a matrix."""

_WORTH_THREADS = 800  # the order of a matrix whose product or factorisation gains by them


def threads_for(size: int, width: int) -> AbstractContextManager[None]:
    """A context for many products with a matrix of this shape: on one thread, unless it is large.

    On a small one threads gain little, and on a busy machine each product waits for the last of
    them to be scheduled. A tiny one wakes none, and is spared the search for the library.
    """
    if size * width < 2000 or size * width**2 >= _WORTH_THREADS**3:
        return nullcontext()
    return OneThread(_pools_of(np))


def lapack(name: str, *arguments: Any, **options: Any) -> Any:
    """Call a routine of `scipy.linalg.lapack`, on one thread."""
    scipy = _scipy()
    with OneThread(_pools_of(scipy)):
        return getattr(scipy.linalg.lapack, name)(*arguments, **options)


def subtract_outer(matrix: Floats, column: Floats, row: Floats) -> Floats:
    """`matrix - outer(column, row)`, in the place of `matrix` if that is stored by rows."""
    scipy = _scipy()
    with OneThread(_pools_of(scipy)):
        result: Floats = scipy.linalg.blas.dger(-1.0, row, column, a=matrix.T, overwrite_a=True).T
    return result


def cholesky_inverse(matrix: Floats, overwrite: bool = False) -> Inverse:
    """Factorise a symmetric matrix. Raises LinAlgError unless it is positive definite."""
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
    """Import SciPy on first use: loading its linear algebra takes longer than a small problem."""
    import scipy.linalg

    return scipy


@cache
def _pools_of(package: ModuleType) -> list[Any]:
    """The BLAS in a package's wheel, as in `scipy.libs` or `scipy/.dylibs`, if it has one."""
    home = str(Path(package.__path__[0]).resolve())
    return [each for each in thread_pools() if each.filepath.startswith(home)]
