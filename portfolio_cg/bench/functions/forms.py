"""Register test functions, written by vector, by blocks or as a chain, and build their starts.

Higher powers are written as products throughout: NumPy's `**` is fast only for squares.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from portfolio_cg.arrays import Floats

Evaluate = Callable[[Floats], tuple[float, Floats]]
# A term's variable is an array with an entry for each block, or a scalar if there is one block.
Var = Any
# A term's value, then its derivative by each variable.
Term = tuple[Var, ...]


@dataclass(frozen=True)
class Definition:
    """A test function. `evaluate` gives value and gradient; `start` is for `start_point`."""

    evaluate: Evaluate
    formula: str
    start: str


FUNCTIONS: dict[str, Definition] = {}


def start_point(pattern: str, n: int) -> Floats:
    """Numbers repeated to length n, or one of `arange` (x_i = i), `1/i` and `1/n`."""
    named = {"arange": indices(n), "1/i": 1 / indices(n), "1/n": [1 / n]}
    values = named[pattern] if pattern in named else pattern.split()
    return np.resize(np.array(values, dtype=float), n)


@lru_cache(maxsize=4)
def indices(n: int) -> Floats:
    """The numbers i = 1..n."""
    i = np.arange(1.0, n + 1)
    i.flags.writeable = False
    return i


def vector(name: str, formula: str, start: str) -> Callable[[Evaluate], Evaluate]:
    """Register a function of the whole vector."""

    def register(evaluate: Evaluate) -> Evaluate:
        FUNCTIONS[name] = Definition(evaluate, formula, start)
        return evaluate

    return register


def blocks(
    name: str, formula: str, start: str
) -> Callable[[Callable[..., Term]], Callable[..., Term]]:
    """Register the sum of a term over disjoint blocks of as many variables as it takes.

    Variables left over after the last whole block do not occur.
    """

    def register(term: Callable[..., Term]) -> Callable[..., Term]:
        size = term.__code__.co_argcount

        def evaluate(x: Floats) -> tuple[float, Floats]:
            if len(x) == size:  # scalars are ten times faster than arrays of one entry
                value, *partials = term(*x)
                return value, np.array(partials)
            end = len(x) - len(x) % size
            values, *partials = term(*(x[k:end:size] for k in range(size)))
            gradient = np.zeros(len(x), x.dtype)
            for k, partial in enumerate(partials):
                gradient[k:end:size] = partial
            return values.sum(), gradient

        FUNCTIONS[name] = Definition(evaluate, f"blocks: {formula}", start)
        return term

    return register


def sum_chain(values: Floats, by_a: Floats, by_b: Floats) -> tuple[float, Floats]:
    """Add up a term in (a, b) = (x_i, x_(i+1)) over i = 1..n-1."""
    gradient = np.zeros(len(values) + 1, values.dtype)
    gradient[:-1] = by_a
    gradient[1:] += by_b
    return values.sum(), gradient


def chain(
    name: str, formula: str, start: str
) -> Callable[[Callable[..., Term]], Callable[..., Term]]:
    """Register the sum of a term over every pair of neighbours."""

    def register(term: Callable[..., Term]) -> Callable[..., Term]:
        vector(name, f"chain: {formula}", start)(lambda x: sum_chain(*term(x[:-1], x[1:])))
        return term

    return register
