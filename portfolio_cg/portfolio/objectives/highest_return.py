"""Maximise the mean return within the limits, which usually include a cap on risk."""

from portfolio_cg.errors import option
from portfolio_cg.limits import annual_means, cap_in, return_floor
from portfolio_cg.portfolio.objectives.registry import Measure, objective
from portfolio_cg.portfolio.solving import (
    Answer,
    Task,
    UnboundedError,
    highest_level,
    overshoot,
    rescaled,
)

MEAN_RETURN = Measure(
    "return",
    "year",
    lambda returns, _: float(returns.mean()),
    lambda value, periods_per_year: value * periods_per_year,
    lambda weights, task: float(annual_means(task.model) @ weights) / task.model.periods_per_year,
)


@objective(
    "return",
    "Highest-return",
    "the highest return within the limits",
    MEAN_RETURN,
    maximised=True,
    uses_means=True,
)
def highest_return(task: Task) -> Answer:
    cap, best = cap_in(task.constraints), highest_level(task, return_floor(0, task.model))
    ways_out = f"{option('long_only', True)} or {option('max_leverage')}"
    if best is None and cap:
        raise UnboundedError(
            f"The return has no upper limit within {option(cap.name)}: some mix of long and short "
            f"positions seems to earn it without risk. Add {ways_out}, or estimate with "
            f"{option('estimator', 'static')}."
        )
    if best is None:
        raise UnboundedError(
            "With unlimited short sales the return has no upper limit. Cap the risk with "
            f"{option('max_volatility')}, or add {ways_out}."
        )
    warnings = best.warnings
    if cap and overshoot(cap, best) < -1e-9:
        risk = cap.name.removeprefix("max_").replace("_", " ")
        warnings += (
            f"{cap} is not reached: the highest return that the other limits allow comes with a "
            f"{risk} of {cap.measure(best.weights):.2%}.",
        )
    return rescaled(best, 1 / task.model.periods_per_year)._replace(warnings=warnings)
