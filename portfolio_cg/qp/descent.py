"""Minimise the quadratic by a primal active-set method, which is slow but always ends.

Every step keeps the weights feasible and never raises the function. While steps make no
progress it follows Bland's least-index rule, under which no set of constraints can recur.
"""

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import SolverError, option
from portfolio_cg.limits import SLACK, Face, Region
from portfolio_cg.qp.optimality import slopes
from portfolio_cg.qp.programme import Programme
from portfolio_cg.qp.subproblem import FacePoint, minimise_on


def descend(problem: Programme, feasible: Floats) -> FacePoint:
    """The optimum, from any feasible weights. Constraints are indexed rows first, then assets."""
    region = problem.region
    weights, on_knot = region.snapped(feasible)
    face = region.face(weights, ~on_knot)
    face.sides[1:] = 0  # an equality joins when it blocks, so the working set stays independent
    if not face.free.any():  # the budget must be independent of the fixed weights
        region.release(face, (region.lower < region.upper).nonzero()[0][:1], weights < region.upper)
    lowest = np.inf
    for _ in range(1000 + 100 * (region.size + len(region.caps))):  # only rounding could reach this
        point = minimise_on(problem, face)
        if _step_until_blocked(region, face, point):
            continue
        at = slopes(problem, point.weights, point.gradient, point.multipliers)
        gains = np.concatenate([-face.sides * point.multipliers, np.where(face.free, 0, at.gain)])
        gains[: region.first_ranged] = 0
        violators = (gains > problem.tolerance * at.scale).nonzero()[0]
        if not len(violators):
            return point
        value = 2 * problem.quadratic.value(point.weights, point.gradient)
        progressing = value < lowest - 1e-13 * at.scale
        lowest = min(lowest, value)
        # Rows go first in any case: a weight's gain means little while a row's price is negative.
        first = violators[0]
        chosen = gains.argmax() if progressing and first >= len(face.sides) else first
        if chosen < len(face.sides):
            face.sides[chosen] = 0
        else:
            region.release(face, np.array([chosen - len(face.sides)]), at.rise > at.fall)
    raise SolverError(
        f"The solver stalled in rounding error. Use the default {option('tol')}, or "
        f"{option('estimator', 'auto')}."
    )


def _step_until_blocked(region: Region, face: Face, point: FacePoint) -> bool:
    """Move the face toward the point. If a constraint is in the way, stop there and add it."""
    rows, floors, caps = region.rows(face)
    low, high = region.segment(face)
    start, step = face.weights, point.weights - face.weights
    knots = np.where(step > 0, high, low)
    change = np.concatenate([np.where(face.sides == 0, rows @ step, 0), step])
    values = np.concatenate([rows @ start, start])
    room = np.where(change > 0, np.append(caps, high) - values, values - np.append(floors, low))
    room, speed = np.where(room > SLACK, room, 0), np.abs(change)
    blocking = (speed > room + SLACK).nonzero()[0]
    for index in blocking[np.argsort(room[blocking] / speed[blocking], kind="stable")]:
        asset = index - len(caps)
        normal = rows[index] if asset < 0 else (np.arange(region.size) == asset).astype(float)
        if np.abs(point.basis.project(normal[face.free])).max() < 1e-11:
            continue  # implied by the working set: only rounding moved toward it
        face.weights = start + room[index] / speed[index] * step
        if asset < 0:
            face.sides[index] = np.sign(change[index])
        else:
            face.free[asset], face.weights[asset] = False, knots[asset]
        return True
    face.weights = point.weights.copy()
    return False
