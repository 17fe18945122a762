"""Minimise a convex quadratic under linear limits, by active sets and conjugate gradients.

`minimise` takes a `Quadratic`, a region and `Settings`, and gives a certified `Solution`. It works
on arrays, and does not know what the quadratic means.

A face says which weights rest on a bound, and which rows are in the working set, where they hold
with equality. On a face the equalities are eliminated, and CG solves the subproblem that is left.
So a weight on a bound equals it exactly. The other modules look for the optimal face, in the order
that `chain` gives. No QP package computes the weights: HiGHS only decides feasibility.
"""

from portfolio_cg.qp.certificate import Active, Solution
from portfolio_cg.qp.chain import minimise
from portfolio_cg.qp.epigraph import Ellipsoid, Guess, guesses_of_faces
from portfolio_cg.qp.optimality import entry_gains
from portfolio_cg.qp.programme import Work
from portfolio_cg.qp.quadratic import Quadratic
from portfolio_cg.qp.settings import (
    DEFAULT_MAX_ITER,
    DEFAULT_RULE,
    DEFAULT_TOL,
    MOST_EFFORT,
    Settings,
    SolverOptions,
    make_settings,
)

__all__ = [
    "DEFAULT_MAX_ITER",
    "DEFAULT_RULE",
    "DEFAULT_TOL",
    "MOST_EFFORT",
    "Active",
    "Ellipsoid",
    "Guess",
    "Quadratic",
    "Settings",
    "Solution",
    "SolverOptions",
    "Work",
    "entry_gains",
    "guesses_of_faces",
    "make_settings",
    "minimise",
]
