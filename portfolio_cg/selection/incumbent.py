"""Keep the best portfolio found so far. Only weights that `qp` has certified count."""

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InfeasibleError, SolverError
from portfolio_cg.qp import Settings
from portfolio_cg.selection.chosen import Chosen, solved
from portfolio_cg.selection.positions import Choice
from portfolio_cg.selection.trials import Trial, Trials

_TOLERANCE = 1e-9  # of `w'Hw / 2`: a smaller gain is not worth finding, or ruling out
_MOST_REFUSALS = 5


class Incumbent:
    """The best portfolio so far.

    Only a value below `cutoff`, on the scale of the trials, would be an improvement.
    """

    def __init__(self, trials: Trials, settings: Settings) -> None:
        self.trials, self.settings = trials, settings
        self.best: Chosen | None = None
        self.cutoff = np.inf
        self.failure: SolverError | None = None
        self._settled: dict[bytes, bool] = {}

    def offer(self, choice: Choice, guess: Floats) -> bool:
        """Keep this choice if it is the best. False if the solver could not tell."""
        key, trials = choice.tobytes(), self.trials
        if key not in self._settled:
            self._settled[key] = True
            trials.work += 1500
            try:
                self._keep(solved(trials.quadratic, trials.positions, choice, self.settings, guess))
            except InfeasibleError:
                trials.work += 5_000
            except SolverError as failure:
                trials.work += 30_000
                self.failure, self._settled[key] = failure, False
        return self._settled[key]

    def offer_best(self, candidates: list[Trial]) -> None:
        """Offer them from the lowest value up, until one is kept."""
        feasible = sorted((each for each in candidates if each.feasible), key=lambda t: t.value)
        before = self.best
        for trial in feasible[:_MOST_REFUSALS]:
            if trial.value < self.cutoff and self.best is before:
                self.offer(trial.choice, self.trials.spread(trial))

    def _keep(self, found: Chosen) -> None:
        if self.best is None or found.value < self.best.value:
            linear = self.trials.linear @ found.weights
            value, rounding = found.value / self.trials.unit, found.rounding / self.trials.unit
            self.best = found
            self.cutoff = float(value - _TOLERANCE * abs(value - linear) - rounding)
