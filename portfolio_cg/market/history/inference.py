"""Infer the returns that an asset lacks from those of the assets that have them.

The assets are completed in turn, from the longest history down. Each is regressed on the market
and on a few close peers, over the rows that it has. A missing row gets that fit plus one of the
asset's own residuals, so that it has the asset's risk and not only the part that others explain.
"""

from dataclasses import dataclass

import numpy as np

from portfolio_cg.arrays import Floats, Mask

FEWEST_TO_INFER_FROM = 10
_MOST_WITNESSES = 1000  # keeps the work linear in the number of assets
_MOST_PEERS = 3


def single_periods(returns: Floats, covered: Mask) -> Mask:
    """The returns that are known and span one row."""
    single: Mask = ~np.isnan(returns)
    single[1:] &= ~covered[:-1]
    return single


def completed(returns: Floats, covered: Mask) -> Floats:
    """The returns with no NaN left. The asset's next return includes the `covered` cells."""
    single = single_periods(returns, covered).T
    scores, counts = np.where(single, returns.T, 0), single.sum(axis=1)
    means = scores.sum(axis=1) / counts
    np.subtract(scores, means[:, None], out=scores, where=single)
    spreads = np.sqrt(np.einsum("it,it->i", scores, scores) / counts)
    spreads[spreads == 0] = 1
    scores /= spreads[:, None]
    # Ties go by volatility, so that the order of the columns changes nothing.
    order = np.lexsort((spreads, -counts))
    witnesses = _Witnesses(scores[order[:_MOST_WITNESSES]], single[order[:_MOST_WITNESSES]])
    shuffler = np.random.default_rng(0)
    result = returns.copy()
    for rank in np.flatnonzero(counts[order] < len(returns)):
        asset = order[rank]
        lacking = ~single[asset]
        guessed = witnesses.inferred(scores[asset], lacking, shuffler)
        column = result[:, asset]
        column[lacking] = np.maximum(means[asset] + spreads[asset] * guessed, -0.99)
        _keep_observed_moves(column, returns[:, asset], covered[:, asset])
        witnesses.complete(rank, (column - means[asset]) / spreads[asset])
    return result


def _keep_observed_moves(column: Floats, given: Floats, covered: Mask) -> None:
    """Shift the rows that one observed return spans, equally, until they add up to it."""
    closing = np.append(False, covered[:-1]) & ~covered
    if closing.any():
        spanned = covered | closing
        span = (np.cumsum(closing) - closing)[spanned]
        shortfall = given[closing] - np.bincount(span, column[spanned])
        column[spanned] += (shortfall / np.bincount(span))[span]


@dataclass(frozen=True)
class _Regression:
    """On a constant and the rows of `regressors`, fitted where `rows` says.

    `basis` has orthonormal columns that span the design on those rows.
    """

    rows: Mask
    fit: Floats
    residuals: Floats
    basis: Floats

    @classmethod
    def of(cls, scores: Floats, regressors: list[Floats], rows: Mask) -> "_Regression":
        design = np.column_stack([np.ones(len(scores)), *regressors])
        basis, sizes, turn = np.linalg.svd(design[rows], full_matrices=False)
        real = sizes > 1e-8 * sizes[0]
        fit = design @ ((scores[rows] @ basis[:, real] / sizes[real]) @ turn[real])
        return cls(rows, fit, (scores - fit)[rows], basis[:, real])

    @property
    def squares(self) -> float:
        return float(self.residuals @ self.residuals)

    def errors(self) -> Floats:
        """Each residual as if its row had been left out, and widened for a short history.

        The optimiser seeks out the assets that look calm by chance, and few rows leave more to it.
        """
        errors = self.residuals / np.maximum(1 - np.vecdot(self.basis, self.basis), 0.25)
        return np.asarray((errors - errors.mean()) * (1 + 4 / len(errors)))


class _Witnesses:
    """Standardised returns, one asset a row and zero where unknown, from which to infer others."""

    def __init__(self, scores: Floats, known: Mask) -> None:
        self._scores, self._squares, self._known = scores, scores**2, known.astype(float)
        self._loadings = _first_component(scores)

    def complete(self, rank: np.intp, scores: Floats) -> None:
        if rank < len(self._scores):
            self._scores[rank], self._squares[rank], self._known[rank] = scores, scores**2, 1

    def inferred(self, scores: Floats, lacking: Mask, shuffler: np.random.Generator) -> Floats:
        """The standardised returns of one asset on the rows that it is `lacking`."""
        coverage = self._known @ (lacking / lacking.sum())
        market, has_market = self._market(coverage >= 0.5)
        rows = ~lacking & has_market
        if rows.sum() < FEWEST_TO_INFER_FROM:  # nothing ties this asset to the others
            regression = _Regression.of(scores, [], ~lacking)
        else:
            regression = self._with_peers(scores, market, rows, coverage >= 0.95)
        rows = regression.rows
        # A new order in each round, or late listings would repeat their chance correlations.
        rounds = -(-lacking.sum() // rows.sum())
        donors = shuffler.random((rounds, rows.sum())).argsort().ravel()[: lacking.sum()]
        fit = np.where(has_market[lacking], regression.fit[lacking], regression.fit[rows][donors])
        return np.asarray(fit + regression.errors()[donors])

    def _market(self, among: Mask) -> tuple[Floats, Mask]:
        """The first principal component of some assets, from those that each row has."""
        loadings = self._loadings * among
        weight = loadings**2 @ self._known
        known = weight > 0
        return loadings @ self._scores / np.where(known, weight, 1), known

    def _with_peers(self, scores: Floats, market: Floats, rows: Mask, among: Mask) -> _Regression:
        """Add the assets that explain the most, while they explain far more than chance would."""
        regressors = [market]
        best = _Regression.of(scores, regressors, rows)
        chance = (np.sqrt(2 * np.log(max(1, among.sum()))) + 1.5) ** 2
        for _ in range(_MOST_PEERS):
            directions = np.zeros((len(scores), 1 + best.basis.shape[1]))
            directions[rows] = np.column_stack([best.residuals, best.basis])
            products = self._scores @ directions
            unexplained = self._squares @ rows - np.vecdot(products[:, 1:], products[:, 1:])
            gains = products[:, 0] ** 2 / np.where(
                among & (unexplained > 1e-9), unexplained, np.inf
            )
            freedom = rows.sum() - len(regressors) - 2
            if gains.max() <= -np.expm1(-chance / freedom) * best.squares + 1e-12:
                break
            rows = rows & (self._known[gains.argmax()] > 0)
            if rows.sum() < FEWEST_TO_INFER_FROM:
                break
            regressors.append(self._scores[gains.argmax()])
            best = _Regression.of(scores, regressors, rows)
        return best


def _first_component(scores: Floats) -> Floats:
    """Its loadings, by a few power steps: the regression makes up for what they leave."""
    loadings = scores @ scores[0]
    for _ in range(6):
        loadings = scores @ (loadings @ scores)
        loadings /= np.linalg.norm(loadings) or 1
    return np.asarray(loadings)
