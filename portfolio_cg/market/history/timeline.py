"""Give a backtest each past window of a history, checked and with missing returns inferred."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Indices, Mask
from portfolio_cg.errors import InputError, option
from portfolio_cg.market.frequency import Days, days_of
from portfolio_cg.market.history import completion, jumps, riskless
from portfolio_cg.market.history.clock import Clock
from portfolio_cg.market.history.compounding import growth, short_breaks
from portfolio_cg.market.history.preparation import History
from portfolio_cg.market.history.staleness import in_stale_runs


class Exclusion(StrEnum):
    """Why an asset cannot be held, in words that follow "rebalances where"."""

    WORTHLESS = "their price had fallen to zero"
    CORRUPT = "their prices had shifted tenfold, like corrupt data"
    CASH = "they only earned interest, like cash"
    UNPRICED = "their prices were missing or frozen"

    @property
    def advice(self) -> str:
        return riskless.cash_advice() if self is Exclusion.CASH else ""


@dataclass(frozen=True)
class Past:
    """A backtest's window: the complete `returns` of the `assets` that can be held.

    `kept` marks those assets among all. Holidays merge rows, and `density` is the number of these
    returns for each row of the history. `inferred` is the share of them that was not given, and
    `observed` is as in a `History`.
    """

    kept: Mask
    assets: pd.Index
    returns: Floats
    observed: Mask | None
    density: float
    periods_per_year: float
    excluded: dict[Exclusion, Mask]
    inferred: float

    def spread(self, weights: Floats) -> Floats:
        """Weights of the kept assets as weights of all."""
        spread = np.zeros(len(self.kept))
        spread[self.kept] = weights
        return spread


@dataclass(frozen=True)
class Timeline:
    """A history with its missing returns, as arrays with one row for each return.

    An asset is corrupt for decisions from `corrupt_from` on. With `whole`, an asset need not have
    been listed when the window begins.
    """

    assets: pd.Index
    returns: Floats
    prices: Floats | None
    days: Days | None
    worthless: Mask | None
    corrupt_from: Indices
    clock: Clock
    periods_per_year: float
    spanning: bool
    stale_run: int
    whole: bool

    @classmethod
    def of(cls, given: History, *, whole: bool) -> "Timeline":
        index, prices = given.returns.index, given.prices
        returns = np.ascontiguousarray(given.returns.to_numpy())
        dated = isinstance(index, pd.DatetimeIndex)
        if prices is not None:
            prices = prices.loc[index] if dated else prices.iloc[1:]
        return cls(
            assets=given.returns.columns,
            returns=returns,
            prices=None if prices is None else prices.to_numpy(),
            days=days_of(index) if dated else None,
            worthless=given.worthless,
            corrupt_from=jumps.corrupt_from(returns),
            clock=Clock.of_rows(index, given.periods_per_year),
            periods_per_year=given.periods_per_year,
            spanning=given.spanning,
            stale_run=given.stale_run,
            whole=whole,
        )

    def between(self, first: int, stop: int) -> "Timeline":
        rows = slice(first, stop)
        return replace(
            self,
            returns=self.returns[rows],
            prices=None if self.prices is None else self.prices[rows],
            days=None if self.days is None else self.days[rows],
            worthless=None if self.worthless is None else self.worthless[rows],
            corrupt_from=self.corrupt_from - first,
            clock=self.clock.part(rows),
        )

    def past(self, row: int, window: int) -> Past:
        """The cleaned `window` of returns that ends before `row`."""
        return self.between(row - window, row)._as_past()

    def _as_past(self) -> Past:
        missing = np.isnan(self.returns)
        excluded = self._exclusions(missing)
        kept: Mask = ~np.logical_or.reduce(list(excluded.values()))
        returns, observed, density, inferred = self.returns, None, 1.0, 0.0
        if (missing.any(axis=0) & kept).any():
            done, density = self._completed(kept, ~missing.compress(kept, axis=1))
            excluded[Exclusion.UNPRICED][kept] = ~done.kept
            kept &= ~excluded[Exclusion.UNPRICED]
            returns, observed = done.returns, None if done.observed.all() else done.observed
            inferred = done.inferred.sum() / max(1, returns.size)
        elif not kept.all():
            returns = returns.compress(kept, axis=1)
        if not kept.any():
            raise InputError(
                f"No asset has enough prices in the window. Use a shorter {option('window')}."
            )
        returns.flags.writeable = False  # every strategy is shown the same rows
        return Past(
            kept=kept,
            assets=self.assets if kept.all() else self.assets[kept],
            returns=returns,
            observed=observed,
            density=density,
            periods_per_year=self.periods_per_year * density,
            excluded={reason: assets for reason, assets in excluded.items() if assets.any()},
            inferred=inferred,
        )

    def _exclusions(self, missing: Mask) -> dict[Exclusion, Mask]:
        """Each asset that cannot be held, under the first reason that applies."""
        extremes = lowest, highest = riskless.extremes_of(self.returns)
        worthless = lowest == -1
        if self.worthless is not None:
            worthless |= self.worthless[-1]
        shifted = jumps.tenfold(np.array(extremes)).any(axis=0) & (lowest <= highest)
        found = {
            Exclusion.WORTHLESS: worthless,
            Exclusion.CORRUPT: shifted | (self.corrupt_from <= len(self.returns)),
            Exclusion.CASH: riskless.cash(self.returns, extremes, self.prices, self.days),
            Exclusion.UNPRICED: ~(highest - lowest > 1e-14) | self._unpriced(missing),
        }
        explained = np.zeros(len(self.assets), dtype=bool)
        for assets in found.values():
            assets &= ~explained
            explained |= assets
        return found

    @property
    def _absence(self) -> int:
        """This many rows without a price, at an end of a history, are no holiday."""
        return 7 if self.clock.holiday_rows > 1 else 2

    def _unpriced(self, missing: Mask) -> Mask:
        """The assets that stand still, or lack prices at an end of the window."""
        flat = self.returns == 0
        still = missing | flat
        stretch, holiday = max(10, len(flat) // 10), self._absence
        late = still[:stretch].all(axis=0) | missing[:holiday].all(axis=0)
        if self.whole:  # a late listing is welcome, but a start that is padded flat is not
            late = flat[:stretch].all(axis=0)
        ended = still[-stretch:].all(axis=0) | missing[-holiday:].all(axis=0)
        frozen = flat.sum(axis=0) >= 19 * (len(flat) - still.sum(axis=0))
        return np.asarray(late | ended | frozen)

    def _completed(self, kept: Mask, present: Mask) -> tuple[completion.Completion, float]:
        """The returns of the kept assets, and their density."""
        usable = np.ones(present.shape[1], bool) if self.whole else completion.well_covered(present)
        rows = completion.trading_rows(present[:, usable], self.clock, whole=self.whole)
        table = self.returns.compress(kept, axis=1)
        table[:, ~usable] = np.nan
        if self.spanning:  # the first row is only a starting level: it began on other dates
            table = growth(table)
        clock = self.clock.part(rows)
        done = completion.complete(table[rows], clock, levels=self.spanning)
        steps = np.diff(clock.ticks)[done.rows[1:]]
        return done, float(len(steps) / steps.sum()) if self.spanning and len(steps) else 1.0

    def realised(self) -> Floats:
        """The returns with hindsight: a stale price was no price, and a lasting zero is a loss."""
        returns = np.where(in_stale_runs(self.returns, self.stale_run), np.nan, self.returns)
        returns[self.total_losses()] = -1
        return returns

    def closed(self) -> Mask:
        """Where an asset has no price for a few rows, and its next return makes up for them."""
        present = ~np.isnan(self.returns)
        return short_breaks(present, self.clock) & self.spanning

    def total_losses(self) -> tuple[Indices, Indices]:
        """The row of each fall to zero that lasts, and its asset."""
        if self.worthless is None:
            return np.empty(0, np.intp), np.empty(0, np.intp)
        lasting = np.logical_and.accumulate(self.worthless[::-1], axis=0).sum(axis=0)
        assets = np.flatnonzero((lasting > 0) & (lasting < len(self.returns)))
        return len(self.returns) - lasting[assets], assets

    def last_trades(self) -> tuple[Indices, Indices]:
        """The last priced row of each asset that vanishes short of a total loss, and the asset."""
        returns = self.realised()
        priced = ~np.isnan(returns)
        rows = len(returns) - 1 - priced[::-1].argmax(axis=0)
        ends = returns[rows, np.arange(len(rows))]
        assets = np.flatnonzero(~priced[-self._absence :].any(axis=0) & (ends > -1))
        return rows[assets], assets

    def valued(self, held: Floats | None, row: int) -> Floats | None:
        """The weights before this row, with the assets whose latest price is zero written off."""
        if held is None or self.worthless is None:
            return held
        left = 1 - held[self.worthless[row - 1]].sum()
        return np.where(self.worthless[row - 1], 0, held / left) if left > 0 else held
