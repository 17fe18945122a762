"""Order a tree's leaves as SciPy's `optimal_leaf_ordering` does, but faster.

For each cluster, Bar-Joseph's recursion finds the shortest path through its leaves between every
two ends: through the left child, over a bridge, and through the right child. Each cluster then
turns its two children as its own shortest path needs them.

A few bridges serve all pairs of ends, so dropping those that another beats for every pair leaves
little to do. Lengths are summed in single precision, as SciPy sums them, so that near ties fall
the same way and HRP gives the weights that other libraries give.
"""

from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.typing import NDArray

from portfolio_cg.arrays import Floats, Indices

Lengths = NDArray[np.float32]

_AT_ONCE = 20_000  # this many sums cost less than the calls that would avoid some of them


def leaf_order(linkage: Floats, between: Callable[[int, Indices], Floats]) -> Indices:
    """The leaves in their optimal order.

    `linkage` is in SciPy's form. `between` gives the distances from a leaf to some others.
    """
    from scipy.cluster.hierarchy import leaves_list

    leaves = leaves_list(linkage).astype(np.intp)
    size = len(leaves)
    distances = np.empty((size, size))
    for row, leaf in zip(distances, leaves.tolist(), strict=True):
        row[:] = between(leaf, leaves)
    # In this order every cluster is a run of leaves, and its children are its two `halves`.
    runs = [slice(at, at + 1) for at in np.argsort(leaves).tolist()]
    halves = [(run, run) for run in runs]
    lengths = np.full((size, size), np.inf, dtype=np.float32)
    np.fill_diagonal(lengths, 0)
    order: Indices = leaves.copy()
    for children in linkage[:, :2].astype(int).tolist():
        left, right = (runs[child] for child in children)
        _join(lengths, distances, halves[children[0]], halves[children[1]])
        joined = lengths[left, right]
        first, last = divmod(int(joined.argmin()), joined.shape[1])
        if left.start + first >= halves[children[0]][0].stop:
            order[left] = order[left][::-1]
        if right.start + last < halves[children[1]][1].start:
            order[right] = order[right][::-1]
        runs.append(slice(left.start, right.stop))
        halves.append((left, right))
    return order


def _join(
    lengths: Lengths, distances: Floats, left: tuple[slice, slice], right: tuple[slice, slice]
) -> None:
    """Fill in the paths from the left child to the right. A path crosses each from half to half."""
    for (first, near), (last, far) in product(_both_ways(left), _both_ways(right)):
        shortest = _shortest(lengths[first, near], distances[near, far], lengths[far, last])
        lengths[first, last], lengths[last, first] = shortest, shortest.T


def _both_ways(halves: tuple[slice, slice]) -> list[tuple[slice, slice]]:
    return [halves] if halves[0] == halves[1] else [halves, halves[::-1]]


def _shortest(before: Lengths, bridges: Floats, after: Lengths) -> Lengths:
    """For each (u, w), the least `before[u, m] + after[k, w] + bridges[m, k]` over (m, k)."""
    ends = len(before) * after.shape[1]
    if ends * bridges.size <= _AT_ONCE:
        sums = before.T[:, None, :, None] + after[None, :, None, :] + bridges[:, :, None, None]
        return np.asarray(sums.min(axis=(0, 1)), dtype=np.float32)

    promise = before.mean(axis=0, dtype=float)[:, None] + bridges + after.mean(axis=1, dtype=float)
    near, far = np.divmod(np.arange(bridges.size), bridges.shape[1])
    promise, spans = promise.ravel(), bridges.ravel()
    shortest = np.full((len(before), after.shape[1]), np.inf)
    while len(near) * ends > max(_AT_ONCE, ends):
        best = promise.argmin()
        m, k = near[best], far[best]
        np.minimum(shortest, before[:, m, None] + after[k] + spans[best], out=shortest)
        saved_before = (before[:, m, None] - before).max(axis=0)
        saved_after = (after[k] - after).max(axis=1)
        useful = np.flatnonzero(spans - spans[best] < saved_before[near] + saved_after[far])
        near, far, spans, promise = near[useful], far[useful], spans[useful], promise[useful]
    sums = before.T[near, :, None] + after[far, None, :] + spans[:, None, None]
    return np.asarray(np.minimum(shortest, sums.min(axis=0, initial=np.inf)), dtype=np.float32)
