"""Find the least turnover that comes near enough to the best, by searching over caps on it."""

import math
from collections.abc import Callable
from dataclasses import replace

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InfeasibleError, SolverError
from portfolio_cg.limits import budget_of, discrete, tightest_value, turnover_cap, without
from portfolio_cg.portfolio.result import Binding
from portfolio_cg.portfolio.solving.path import Path
from portfolio_cg.portfolio.solving.task import Answer, Finder, Task

WITHIN = "within"
_KEPT = 1e-12
_STEP_AMONG_NAMES = 1e-3  # each cap takes a whole search there, so caps are tried on this grid


def least_turnover(
    task: Task, find: Finder, held: Floats, within: float, loss: Callable[[Answer], float]
) -> Answer:
    """The answer nearest to `held` whose `loss` is above the least by at most the share `within`.

    Among the answers with that turnover it is the best.
    """
    best = find(task)
    cap = replace(turnover_cap(0, held), name=WITHIN)
    most, least_loss = cap.measure(best.weights), loss(best)
    allowance = within * abs(least_loss)
    if not allowance or most <= _KEPT:
        return best
    if all(each.excess(held) <= _KEPT for each in task.constraints) and (
        abs(held.sum() - budget_of(task.constraints)) <= _KEPT
    ):
        least = 0.0
    else:
        least = (tightest_value(task.region(), cap) or 0.0) + _KEPT
    others = task._replace(constraints=without(task.constraints, "max_turnover"))
    others = others._replace(prove=task.prove and best.proven)  # a proof may find better names
    searches = any(map(discrete, task.constraints))
    known: dict[float, Answer] = {most: best}
    failed = best._replace(value=math.nan)

    def solve(level: float, near: Floats) -> Answer:
        value = -level
        if searches:
            steps = math.ceil((value - least) / _STEP_AMONG_NAMES - 1e-9)
            value = min(most, least + steps * _STEP_AMONG_NAMES)
        if value not in known:
            try:
                known[value] = find(others.plus(cap.restated(value))._replace(start=near))
            except (InfeasibleError, SolverError):  # other limits need more turnover than this
                known[value] = failed
        return known[value]

    def excess(answer: Answer) -> float:
        """How far the loss is beyond its allowance.

        The loss grows as the square of the turnover saved, so its root suits the secant.
        """
        if math.isnan(answer.value):
            return 1.0
        return math.sqrt(max(0.0, loss(answer) - least_loss) / allowance) - 1

    path = Path(solve, -most, best, -least, most)
    found = path.result(path.last(excess) or 0.0)
    binding = [replace(x, value=within) if x.limit == WITHIN else x for x in found.binding]
    if loss(found) > least_loss and all(each.limit != WITHIN for each in binding):
        binding.append(Binding(WITHIN, within, 0.0))
    return found._replace(binding=tuple(binding))
