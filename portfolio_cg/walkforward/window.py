"""Which assets a past window can vouch for, and their returns on the dates that they share."""

from dataclasses import dataclass

import numpy as np

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.errors import InputError, option


@dataclass(frozen=True)
class Window:
    """`density` is the number of these returns for each row of the window."""

    kept: Mask
    returns: Floats
    density: float


@dataclass(frozen=True)
class Calendar:
    """`spanning` says that a return after a gap covers the gap, as one taken from prices does."""

    periods_per_year: float
    spanning: bool

    def window(self, past: Floats) -> Window:
        missing = np.isnan(past)
        still = missing | (past == 0)
        stretch = max(10, len(past) // 10)
        kept = ~(still[:stretch].all(axis=0) | still[-stretch:].all(axis=0))
        kept &= (still.mean(axis=0) < 0.95) & (np.fmax.reduce(past) - np.fmin.reduce(past) > 1e-14)
        holiday = 7 if self.periods_per_year > 200 else 2
        if missing.any():
            kept &= ~(missing[:holiday].all(axis=0) | missing[-holiday:].all(axis=0))
            kept = _without_gappiest(kept, missing)
        if not kept.any():
            raise InputError(
                f"No asset has enough prices in the window. Use a shorter {option('window')}."
            )
        returns = past if kept.all() else past[:, kept]
        shared: Mask = missing[:, kept].sum(axis=1) == 0
        if shared.all():
            return Window(kept, returns, 1.0)
        if not self.spanning:
            return Window(kept, returns[shared], 1.0)
        # The first shared row is only a starting level: what precedes it began on other dates.
        levels = np.cumprod(1 + np.nan_to_num(returns), axis=0)[shared]
        spans = np.diff(shared.nonzero()[0])
        brief = spans <= 2 * holiday  # a move over a long suspension would swamp the rest
        density = brief.sum() / max(1, spans[brief].sum())
        return Window(kept, (levels[1:] / levels[:-1] - 1)[brief], float(density))


def _without_gappiest(kept: Mask, missing: Mask) -> Mask:
    """Leave out as few assets as it takes for the rest to share half the rows."""
    order = kept.nonzero()[0][np.argsort(missing[:, kept].sum(axis=0), kind="stable")]
    lost = np.logical_or.accumulate(missing[:, order], axis=1).mean(axis=0)
    return np.isin(np.arange(len(kept)), order[lost <= 0.5])
