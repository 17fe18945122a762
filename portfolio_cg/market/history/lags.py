"""Find returns that follow earlier ones: smoothed prices, other closing hours, shifted dates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Indices, Mask
from portfolio_cg.errors import option
from portfolio_cg.market.history.checks import few
from portfolio_cg.severity import grave

_MOST_TESTED = 40
_TRADED_AUTOCORRELATION = 0.3  # more than a market price keeps up
_SAME_HOURS_CORRELATION = 0.25  # more than assets that close together show across rows


@dataclass(frozen=True)
class Moves:
    """Some assets' `returns`, their `deviations` from the mean, and the `sizes` of those.

    The last two are zero where an asset is not `moving`: its price is unchanged or missing.
    """

    assets: pd.Index
    rows: pd.Index
    returns: Floats
    moving: Mask
    counts: Indices
    deviations: Floats
    sizes: Floats
    mean_size: Floats

    @classmethod
    def of_calmest(cls, returns: pd.DataFrame) -> "Moves":
        """The moves of the calmest assets, which would draw the weight. An index is often one."""
        chosen = _calmest(returns.to_numpy())
        values = returns.to_numpy()[:, chosen]
        moving = np.abs(values) > 0
        counts = np.maximum(moving.sum(axis=0), 1)
        deviations = np.where(moving, values - values.sum(axis=0, where=moving) / counts, 0)
        sizes = np.abs(deviations)
        labels = returns.columns[chosen], returns.index
        return cls(*labels, values, moving, counts, deviations, sizes, sizes.sum(axis=0) / counts)


def warn_of_lags(moves: Moves, daily: bool, warnings: list[str]) -> None:
    """Warn of assets that follow their own last return, or else move a row apart from the rest."""
    # Capped, so that two wild days in a row prove nothing. Signs also show a smooth stretch.
    capped = np.clip(moves.deviations, -2 * moves.mean_size, 2 * moves.mean_size)
    scores, signs = (_standardised(each, moves) for each in (capped, np.sign(capped)))
    own = np.maximum(_products(scores[1:], scores[:-1]), _products(signs[1:], signs[:-1]))
    chance = (np.sqrt(2 * np.log(10 + len(own))) + 1.5) / np.sqrt(moves.counts)
    falls = (moves.returns < 0).any(axis=0)  # interest is smooth by nature
    if (smooth := falls & (own > np.maximum(chance, _TRADED_AUTOCORRELATION))).any():
        warnings.append(
            grave(
                "Each return follows the one before, as in smoothed or interpolated prices, which "
                f"hides risk from the weights and the forecast: {few(moves.assets[smooth])}. "
                f"Empty any cells that were filled in, or use a lower {option('frequency')}."
            )
        )
    elif len(own) > 1:
        _warn_of_shifts(moves, scores, np.maximum(chance, _SAME_HOURS_CORRELATION), daily, warnings)


def _warn_of_shifts(
    moves: Moves, scores: Floats, least: Floats, daily: bool, warnings: list[str]
) -> None:
    """Compare each asset with the sum of the rest, a row before and a row after."""
    total = scores.sum(axis=1)
    rest_size = np.sqrt(np.maximum(total @ total - 2 * total @ scores + 1, 1e-12))
    own = _products(scores[1:], scores[:-1])
    shifted = (np.array([total[:-1] @ scores[1:], total[1:] @ scores[:-1]]) - own) / rest_size
    # A market that trends raises both directions alike, so one must stand out.
    found = (shifted > least) & (shifted - shifted[::-1] > least)
    if not found.any():
        return
    leads, worst = divmod(int(np.where(found, shifted, 0).argmax()), len(own))
    unit, sides = "day" if daily else "row", ("after", "before")
    asset = moves.deviations[:, worst]
    pair = asset, moves.deviations.sum(axis=1) - asset
    correlation = np.corrcoef(pair[leads][1:], pair[1 - leads][:-1])[0, 1]
    alike = moves.assets[found[leads]].drop(moves.assets[worst])
    warnings.append(
        grave(
            f"{moves.assets[worst]} moves a {unit} {sides[leads]} the rest, which hides how they "
            f"move together: it correlates {correlation:.2f} with their returns of the {unit} "
            f"{sides[1 - leads]}. "
            + f"The same goes for {few(alike)}. " * bool(len(alike))
            + f"If markets close at different hours, use {option('frequency', 'weekly')}. " * daily
            + f"If the dates are a {unit} off, correct them."
        )
    )


def _calmest(returns: Floats) -> Indices:
    """The assets with the smallest moves, judged from a few rows only."""
    if returns.shape[1] <= _MOST_TESTED:
        return np.arange(returns.shape[1])
    sizes = np.abs(returns[:: max(1, len(returns) // 16)])
    usual = np.fmin(sizes, 0.1, out=sizes).sum(axis=0)  # an empty cell counts as a large move
    return np.sort(np.argpartition(usual, _MOST_TESTED)[:_MOST_TESTED])


def _standardised(values: Floats, moves: Moves) -> Floats:
    """Each column centred and of length one, so that products of columns are correlations."""
    centred: Floats = moves.moving * (values - values.sum(axis=0) / moves.counts)
    squares = _products(centred, centred)
    centred /= np.sqrt(np.where(squares > 0, squares, 1))
    return centred


def _products(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("ti,ti->i", first, second))
