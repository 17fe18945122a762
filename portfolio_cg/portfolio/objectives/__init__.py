"""Define the objectives, one to a module, and register them in `OBJECTIVES`.

To add one, write a module here with a function from a `Task` to an `Answer`, under `@objective`.
The decorator names it, says how it is measured, and declares any `Parameter`, which becomes a flag
and a keyword. The commands, the reports, the forecast, the backtest and the shared tests then find
it. `least_squares` and `least_by_cuts` keep a cap on risk for it, and the limits on names are kept
around it. A `rule` need keep no limit at all.
"""

import importlib
import pkgutil

from portfolio_cg.portfolio.objectives.registry import OBJECTIVES, PARAMETERS, Objective

__all__ = [
    "OBJECTIVES",
    "PARAMETERS",
    "Objective",
]

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")
