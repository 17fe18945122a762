"""Convert a vendor's stored numbers to adjusted prices, or to simple returns as fractions."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, option
from portfolio_cg.market.frequency import DAILY, days_of, detect_frequency
from portfolio_cg.market.history import first_cases
from portfolio_cg.market.tables.headers import ValueColumn
from portfolio_cg.market.vocabulary import CRSP_PRICES, Role, is_logarithm, plain, role_of

_MISSING_CODES = np.array([-99.99, -999, -9999])


def as_prices(values: Floats, chosen: Sequence[ValueColumn]) -> Floats:
    """Undo a logarithm, and the sign by which CRSP marks a quote."""
    for field in {each.field for each in chosen if each.field}:
        own = [each.field == field for each in chosen]
        if plain(field) in CRSP_PRICES:
            values[:, own] = np.abs(values[:, own])
        elif is_logarithm(field):
            with np.errstate(over="ignore"):
                values[:, own] = np.exp(values[:, own])
    return values


def adjusted(
    prices: Floats,
    chosen: Sequence[ValueColumn],
    factors: Sequence[ValueColumn],
    read: Callable[[int], Floats],
) -> Floats:
    """The prices with each asset's cumulative factors applied. `read` gives a column."""
    prices, places = prices.copy(), {each.asset: at for at, each in enumerate(chosen)}
    for each in factors:
        factor, at = read(each.column)[:, 0], places[each.asset]
        with np.errstate(over="ignore"):
            if role_of(each.field or "") == Role.DIVISOR:
                prices[:, at] /= np.where(factor > 0, factor, np.nan)
            else:  # left empty for a share that has paid no dividend
                prices[:, at] *= np.where(factor > 0, factor, 1)
    return prices


def as_fractions(
    frame: pd.DataFrame,
    marked: Sequence[bool],
    percent: bool | None,
    guess: bool,
    name: str,
    warnings: list[str],
) -> pd.DataFrame:
    """Blank the codes for a missing return, and scale the assets not already `marked` with %."""
    values = frame.to_numpy()
    bare = ~np.broadcast_to(marked, values.shape[1])
    if np.fmin.reduce(values, axis=None) <= _MISSING_CODES[0] / 100:
        coded = np.isin(values, _MISSING_CODES) | (np.isin(values, _MISSING_CODES / 100) & ~bare)
        if coded.any():
            warnings.append(f"-99.99 and -999 count as missing: {first_cases(frame, coded)}.")
            frame = frame.mask(coded)
    if percent is False and not bare.any():
        raise InputError(
            f"{option('percent', False)} does not apply: {name} marks its returns with %."
        )
    if percent is None:
        percent = _seems_percent(frame if bare.all() else frame.loc[:, bare], guess, name, warnings)
    return frame.div(np.where(bare, 100, 1)) if percent else frame


def as_simple_returns(frame: pd.DataFrame, fields: dict[str, str], stated: bool) -> pd.DataFrame:
    """Convert log returns: all if they are `stated` to be, else those whose field says so."""
    marked = set(filter(is_logarithm, set(fields.values())))
    if not (stated or marked):
        return frame
    logs = [stated or fields.get(asset) in marked for asset in frame.columns]
    with np.errstate(over="ignore"):
        return pd.DataFrame(np.where(logs, np.expm1(frame), frame), frame.index, frame.columns)


def _is_daily(index: pd.Index) -> bool:
    if not isinstance(index, pd.DatetimeIndex):
        return False
    days = np.unique(days_of(index))
    return len(days) >= 20 and detect_frequency(days) == DAILY


def _seems_percent(frame: pd.DataFrame, guess: bool, name: str, warnings: list[str]) -> bool:
    """Whether the returns are too large for fractions. A doubt is refused or gets a warning."""
    values = frame.to_numpy()
    sample = np.abs(values[:: len(values) // 50 + 1, :: values.shape[1] // 50 + 1])
    if 4 * np.count_nonzero(sample > 0.05) < np.count_nonzero(sample > 0):
        return False  # most tables, without a look at every cell
    moves = values[np.abs(values) > 0]
    if not (moves < 0).any():
        return False  # prices, perhaps, which the check on returns refuses
    usual, least = float(np.median(np.abs(moves))), float(moves.min())
    if usual <= (0.05 if _is_daily(frame.index) else 0.1) or least < -100:
        return False
    if least < -1 and not guess:
        return False  # the check on returns refuses them, and says how to confirm
    if least < -1:
        warnings.append(
            f"{name} is read as percent, since no price can lose {-least:g} times itself: "
            f"{first_cases(frame, values == least)}. {option('percent', True)} confirms this."
        )
        return True
    doubt = f"{name}: a usual return of {usual:.2g} can be {usual:.2g}% or {usual:.0%}."
    if usual > 0.25 and (guess or len(values) >= 20):
        raise InputError(f"{doubt} Add {option('percent', True)} or {option('percent', False)}.")
    warnings.append(f"{doubt} The second is taken; for the first, add {option('percent', True)}.")
    return False
