"""Tell returns in percent from fractions, where a file does not mark them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from portfolio_cg.errors import InputError, option
from portfolio_cg.market.frequency import DAILY, days_of, detect_frequency
from portfolio_cg.market.history import first_cases

_MISSING_CODES = np.array([-99.99, -999, -9999])


def as_fractions(
    frame: pd.DataFrame,
    marked: Sequence[bool],
    percent: bool | None,
    name: str,
    warnings: list[str],
) -> pd.DataFrame:
    """Blank the codes for a missing return, and scale the assets not already `marked` with %."""
    values = frame.to_numpy()
    bare = ~np.broadcast_to(marked, values.shape[1])
    coded = np.isin(values, _MISSING_CODES) | (np.isin(values, _MISSING_CODES / 100) & ~bare)
    if coded.any():
        warnings.append(f"-99.99 and -999 count as missing: {first_cases(frame, coded)}.")
        frame = frame.mask(coded)
    if percent is False and not bare.any():
        raise InputError(
            f"{option('percent', False)} does not apply: {name} marks its returns with %."
        )
    if percent is None:
        percent = _seems_percent(frame.loc[:, bare], name, warnings)
    return frame.div(np.where(bare, 100, 1)) if percent else frame


def _is_daily(index: pd.Index) -> bool:
    if not isinstance(index, pd.DatetimeIndex):
        return False
    days = np.unique(days_of(index))
    return len(days) >= 20 and detect_frequency(days) == DAILY


def _seems_percent(frame: pd.DataFrame, name: str, warnings: list[str]) -> bool:
    values = frame.to_numpy()
    moves = values[np.abs(values) > 0]
    if not (moves < 0).any():
        return False  # prices, perhaps, which the check on returns refuses
    usual, least = float(np.median(np.abs(moves))), float(moves.min())
    if usual <= (0.05 if _is_daily(frame.index) else 0.1) or least < -100:
        return False
    if least < -1:
        warnings.append(
            f"{name} is read as percent, since no price can lose {-least:g} times itself: "
            f"{first_cases(frame, values == least)}. {option('percent', True)} confirms this."
        )
        return True
    doubt = f"{name}: a usual return of {usual:.2g} can be {usual:.2g}% or {usual:.0%}."
    if usual > 0.25:
        raise InputError(f"{doubt} Add {option('percent', True)} or {option('percent', False)}.")
    warnings.append(f"{doubt} The second is taken; for the first, add {option('percent', True)}.")
    return False
