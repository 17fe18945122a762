"""Find the largest and smallest entries of an array.

On a short array, `argmax` costs a third of what `max` does.
"""

import numpy as np

from portfolio_cg.arrays import Floats, Indices


def greatest(values: Floats) -> float:
    return values.item(values.argmax())


def least(values: Floats) -> float:
    return values.item(values.argmin())


def largest(values: Floats, count: int) -> Indices:
    """Where the `count` largest values are, in no order."""
    if len(values) <= count:
        return np.arange(len(values))
    return values.argpartition(-count)[-count:]
