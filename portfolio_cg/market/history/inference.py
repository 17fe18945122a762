"""Infer the returns that an asset lacks from those of the assets that have them.

The assets are completed in turn, from the longest history down.

1. The asset is regressed, over the rows that it has, on the market and on up to three peers that
   explain far more than chance would. The market is the first principal component of the assets
   that cover most of its missing rows, so no asset needs to be complete.
2. The fit's mean, and its beta if no peer joined, are shrunk toward the median of the long
   histories, because the optimiser favours whatever looks calm or profitable by chance.
3. A missing row gets the fit plus one of the asset's leave-one-out residuals, in a fixed shuffled
   order, so that it has the asset's own risk too. From m rows, the residuals are widened by 4/m,
   a factor that was tuned on real histories cut to 12 returns.
4. Where an observed return spans a short gap, the gap's rows are shifted to add up to it.
"""

from dataclasses import dataclass, replace

import numpy as np

from portfolio_cg.arrays import Floats, Mask

FEWEST_TO_INFER_FROM = 10
_MOST_PREDICTORS = 1000  # keeps the work linear in the number of assets
_MOST_PEERS = 3
_DEVIATIONS_A_MAD = 1.4826  # for a normal distribution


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
    first = order[:_MOST_PREDICTORS]
    predictors = _Predictors(scores[first], single[first], means[first], spreads[first])
    shuffler = np.random.default_rng(0)
    result = returns.copy()
    for rank in np.flatnonzero(counts[order] < len(returns)):
        asset = order[rank]
        lacking = ~single[asset]
        column = result[:, asset]
        column[lacking] = np.maximum(predictors.inferred(column, lacking, shuffler), -0.99)
        _keep_observed_moves(column, returns[:, asset], covered[:, asset])
        predictors.complete(rank, (column - means[asset]) / spreads[asset])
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
    """A least-squares fit on a constant and some regressors, over the marked `rows`.

    `basis` has orthonormal columns that span the design on those rows.
    """

    rows: Mask
    fit: Floats
    residuals: Floats
    basis: Floats

    @classmethod
    def of(cls, returns: Floats, regressors: list[Floats], rows: Mask) -> "_Regression":
        design = np.column_stack([np.ones(len(returns)), *regressors])
        basis, sizes, turn = np.linalg.svd(design[rows], full_matrices=False)
        real = sizes > 1e-8 * sizes[0]
        fit = design @ ((returns[rows] @ basis[:, real] / sizes[real]) @ turn[real])
        return cls(rows, fit, (returns - fit)[rows], basis[:, real])

    @property
    def squares(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def noise(self) -> float:
        """The variance of one row's error."""
        return self.squares / max(1, len(self.residuals) - self.basis.shape[1])

    def with_beta_toward(self, betas: Floats, market: Floats) -> "_Regression":
        """The fit with its beta shrunk toward `betas`, if the market is its only regressor."""
        moves = market - market[self.rows].mean()
        size = float(moves[self.rows] @ moves[self.rows])
        if not size:
            return self
        beta = float(self.fit[self.rows] @ moves[self.rows]) / size
        return replace(self, fit=self.fit + _shrinkage(beta, self.noise / size, betas) * moves)

    def with_mean_toward(self, means: Floats) -> "_Regression":
        noise = self.noise / len(self.residuals)
        return replace(self, fit=self.fit + _shrinkage(float(self.fit.mean()), noise, means))

    def errors(self) -> Floats:
        """Each residual as if its row had been left out, and widened for a short history."""
        errors = self.residuals / np.maximum(1 - np.vecdot(self.basis, self.basis), 0.25)
        return np.asarray((errors - errors.mean()) * (1 + 4 / len(errors)))


def _shrinkage(estimate: float, noise: float, others: Floats) -> float:
    """How far Bayes' rule moves an estimate with this variance, if it is one among the `others`.

    Few others say little about the next, so their spread is widened.
    """
    if not (len(others) and noise):
        return 0.0
    centre = float(np.median(others))
    spread = _DEVIATIONS_A_MAD * float(np.median(np.abs(others - centre)))
    return (centre - estimate) * noise / (noise + spread**2 + (2 * centre / len(others)) ** 2)


class _Predictors:
    """Standardised returns, one asset a row and zero where unknown, from which to infer others."""

    def __init__(self, scores: Floats, known: Mask, means: Floats, spreads: Floats) -> None:
        self._scores, self._squares, self._known = scores, scores**2, known.astype(float)
        self._means, self._spreads = means, spreads
        self._long = 2 * known.sum(axis=1) >= known[0].sum()
        self._loadings = _first_component(scores)

    def complete(self, rank: np.intp, scores: Floats) -> None:
        if rank < len(self._scores):
            self._scores[rank], self._squares[rank], self._known[rank] = scores, scores**2, 1

    def inferred(self, returns: Floats, lacking: Mask, shuffler: np.random.Generator) -> Floats:
        """The returns of one asset on the rows that it is `lacking`."""
        coverage = self._known @ (lacking / lacking.sum())
        market, has_market = self._market(coverage >= 0.5)
        rows = ~lacking & has_market
        if rows.sum() < FEWEST_TO_INFER_FROM:  # nothing ties this asset to the others
            regression = _Regression.of(returns, [], ~lacking)
        else:
            regression = self._with_peers(returns, market, rows, coverage >= 0.95)
            typical = self._long & (coverage >= 0.5)
            if regression.basis.shape[1] == 2:  # no peer joined
                regression = regression.with_beta_toward(self._betas(market, typical), market)
            regression = regression.with_mean_toward(self._means[typical])
        rows = regression.rows
        # A new order in each round, or late listings would repeat their chance correlations.
        rounds = -(-lacking.sum() // rows.sum())
        drawn = shuffler.random((rounds, rows.sum())).argsort().ravel()[: lacking.sum()]
        fit = np.where(has_market[lacking], regression.fit[lacking], regression.fit[rows][drawn])
        return np.asarray(fit + regression.errors()[drawn])

    def _market(self, among: Mask) -> tuple[Floats, Mask]:
        """The first principal component of some assets, from those that each row has."""
        loadings = self._loadings * among
        weight = loadings**2 @ self._known
        known = weight > 0
        return loadings @ self._scores / np.where(known, weight, 1), known

    def _betas(self, market: Floats, among: Mask) -> Floats:
        sizes = (self._known @ market**2)[among]
        return (self._spreads * (self._scores @ market))[among] / np.where(sizes > 0, sizes, 1)

    def _with_peers(self, returns: Floats, market: Floats, rows: Mask, among: Mask) -> _Regression:
        """Add the assets that explain the most, while they explain far more than chance would."""
        regressors = [market]
        best = _Regression.of(returns, regressors, rows)
        rounding = 1e-12 * returns[rows].var()
        chance = (np.sqrt(2 * np.log(max(1, int(among.sum())))) + 1.5) ** 2
        for _ in range(_MOST_PEERS):
            directions = np.zeros((len(returns), 1 + best.basis.shape[1]))
            directions[rows] = np.column_stack([best.residuals, best.basis])
            products = self._scores @ directions
            unexplained = self._squares @ rows - np.vecdot(products[:, 1:], products[:, 1:])
            gains = products[:, 0] ** 2 / np.where(
                among & (unexplained > 1e-9), unexplained, np.inf
            )
            freedom = rows.sum() - len(regressors) - 2
            if gains.max() <= -np.expm1(-chance / freedom) * best.squares + rounding:
                break
            rows = rows & (self._known[gains.argmax()] > 0)
            if rows.sum() < FEWEST_TO_INFER_FROM:
                break
            regressors.append(self._scores[gains.argmax()])
            best = _Regression.of(returns, regressors, rows)
        return best


def _first_component(scores: Floats) -> Floats:
    """The loadings of the first principal component, roughly, by a few power iterations."""
    loadings = scores @ scores[0]
    for _ in range(6):
        loadings = scores @ (loadings @ scores)
        loadings /= np.linalg.norm(loadings) or 1
    return np.asarray(loadings)
