"""Minimise the tracking error, the standard deviation of the return over a benchmark's."""

import math

import numpy as np

from portfolio_cg.limits import SLACK, budget_of
from portfolio_cg.portfolio import measures
from portfolio_cg.portfolio.objectives.registry import Measure, objective
from portfolio_cg.portfolio.solving import Answer, Task, least_squares, repriced
from portfolio_cg.risk import Variance


def _active_variance(task: Task) -> Variance:
    assert task.benchmark, "the goal has checked that there is one"
    return task.benchmark.active_variance(budget_of(task.constraints))


TRACKING_ERROR = Measure(
    "tracking error",
    "year",
    lambda excess, _: math.sqrt(measures.variance(excess)),
    lambda value, periods_per_year: value * math.sqrt(periods_per_year),
    lambda weights, task: math.sqrt(_active_variance(task).at(weights)),
    active=True,
)


@objective(
    "tracking-error",
    "Tracking",
    "the closest to a benchmark",
    TRACKING_ERROR,
    selects=True,
)
def least_tracking_error(task: Task) -> Answer:
    squared = least_squares(task, _active_variance(task))
    error = math.sqrt(squared.value)
    # Where the benchmark itself can be held, rounding leaves tiny weights on other assets.
    negligible = (np.abs(squared.weights) < SLACK) & (error == 0)
    return squared._replace(
        weights=np.where(negligible, 0.0, squared.weights),
        value=error,
        bound=squared.bound and math.sqrt(squared.bound),
        binding=repriced(squared.binding, 1 / (2 * error)) if error else (),
    )
