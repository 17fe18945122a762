"""Replay past crises on today's weights, bought on the first date and held to the last."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.errors import InputError, listing, option
from portfolio_cg.market import date_range, history_from_prices
from portfolio_cg.risk import RiskModel, operator_of
from portfolio_cg.severity import grave, is_grave, reworded

_WEEK = pd.Timedelta(days=7)
_MOST_INFERRED = 0.5
_RIDGE = 0.05  # of each variance: assets that move alike would otherwise get huge opposite betas
_LEAST_EXPLAINED = 0.25


class Period(NamedTuple):
    name: str
    start: date
    end: date


# The peaks and troughs of the S&P 500.
NAMED = (
    Period("dot-com", date(2000, 3, 24), date(2002, 10, 9)),
    Period("financial crisis", date(2007, 10, 9), date(2009, 3, 9)),
    Period("Covid", date(2020, 2, 19), date(2020, 3, 23)),
    Period("2022", date(2022, 1, 3), date(2022, 10, 12)),
)


@dataclass(frozen=True)
class Crisis:
    """The wealth's `total_return` from the row `start` to the row `end`, which stand for a period.

    The share `inferred` had no prices then.
    """

    name: str
    start: str
    end: str
    total_return: float
    inferred: float


def periods_with(stress: str | Iterable[str | Sequence[object]]) -> tuple[Period, ...]:
    """The named crises, and the user's own periods, given as START:END or as pairs of dates."""
    own = [stress] if isinstance(stress, str) else stress
    return tuple(dict.fromkeys([*NAMED, *map(_period, own)]))


def _period(given: str | Sequence[object]) -> Period:
    with suppress(ValueError, TypeError):
        first, last = given.split(":") if isinstance(given, str) else given
        start, end = date_range(str(first), str(last))
        if start and end and start < end:
            return Period(f"{first}:{last}", start, end)
    raise InputError(
        f"{option('stress')} takes two dates, the earlier first, as in "
        f"{option('stress', '2018-09-20:2018-12-24')}, not '{given}'."
    )


class Replay:
    """The `crises` that the prices cover, why others are `left_out`, and `warnings`."""

    def __init__(
        self,
        model: RiskModel,
        weights: Floats,
        prices: pd.DataFrame | None,
        periods: Sequence[Period],
    ) -> None:
        self._model, self._weights = model, weights
        self.crises: list[Crisis] = []
        self.left_out: dict[str, str] = {}
        self.warnings: list[str] = []
        self._coarse: list[str] = []
        if prices is None or not isinstance(prices.index, pd.DatetimeIndex):
            if set(periods) - set(NAMED):
                raise InputError(
                    f"{option('stress')} needs prices or returns with dates, and this data has "
                    "none. Drop it, or give such data."
                )
            self.left_out = {period.name: "the data has no dates" for period in periods}
            return
        self._prices = prices.reindex(columns=model.assets)
        self._oldest = max(_WEEK, 1.2 * prices.index.to_series().diff().median())
        for period in periods:
            if reason := self._replay(period):
                self.left_out[period.name] = reason
                if period not in NAMED:
                    self.warnings.append(f"The period {period.name} is left out: {reason}.")
        if self._coarse:
            self.warnings.append(
                grave(
                    f"The rows are too far apart to catch a crisis at its worst. The nearest are "
                    f"used: {listing(self._coarse)}. Give daily or weekly prices."
                )
            )

    def _replay(self, period: Period) -> str | None:
        """Add the period to the crises, or return the reason why it cannot be."""
        start, end = pd.Timestamp(period.start), pd.Timestamp(period.end)
        before, after = (self._prices.loc[day - self._oldest : day] for day in (start, end))
        logs = np.log(_last_prices(after) / _last_prices(before))
        known = np.isfinite(logs)
        if not known.any():
            return "the data does not cover it"
        first, last = before.index[-1], after.index[-1]
        if first == last:
            return "it lies between two rows of the data"
        lacking = ~known & (self._weights != 0)
        inferred = float(np.abs(self._weights[lacking]).sum())
        if inferred > _MOST_INFERRED + 1e-9:
            names = listing(self._model.assets[lacking], 3)
            return f"{inferred:.0%} of the wealth has no prices then ({names})"
        if lacking.any():
            logs = self._completed(logs, known, period)
        if max(start - first, end - last) > _WEEK:
            self._coarse.append(f"{period.name} from {first:%Y-%m-%d} to {last:%Y-%m-%d}")
        self.warnings += self._faults(first, last, known, period)
        result = float(self._weights @ np.expm1(np.nan_to_num(logs)))
        self.crises.append(
            Crisis(period.name, f"{first:%Y-%m-%d}", f"{last:%Y-%m-%d}", result, inferred)
        )
        return None

    def _completed(self, logs: Floats, known: Mask, period: Period) -> Floats:
        """The log returns, with the unknown ones regressed on the known by the covariance."""
        covariance = operator_of(self._model)
        block = covariance.block(np.flatnonzero(known))
        solve = block.inverse(_RIDGE * block.variances)
        lacking = np.where(known, 0, self._weights)
        shared = covariance.dot(lacking)
        if shared[known] @ solve(shared[known]) < _LEAST_EXPLAINED * (lacking @ shared):
            self.warnings.append(
                f"The loss in the period {period.name} may be far larger: the prices of "
                f"{listing(self._model.assets[lacking != 0], 3)} are missing, and the other assets "
                f"say little about them. Add a similar, older asset to the data."
            )
        loads = np.zeros(len(logs))
        loads[known] = solve(logs[known])
        return np.where(known, logs, covariance.dot(loads))

    def _faults(
        self, first: pd.Timestamp, last: pd.Timestamp, known: Mask, period: Period
    ) -> Iterator[str]:
        """The serious faults of prices that the estimate did not see, such as a split."""
        model = self._model
        if model.start and model.end and model.start <= str(first) and str(last)[:10] <= model.end:
            return
        with suppress(InputError):  # too few rows to judge
            prices = self._prices.loc[first:last, known & (self._weights != 0)]
            prices.attrs = {}
            for warning in filter(is_grave, history_from_prices(prices, missing="keep").warnings):
                yield reworded(warning, f"In the period {period.name}: {warning}")


def _last_prices(rows: pd.DataFrame) -> Floats:
    prices = np.vstack([np.full(rows.shape[1], np.nan), rows.to_numpy()])
    usable = prices > 0
    last = (usable * np.arange(len(prices))[:, None]).max(axis=0)
    return np.asarray(prices[last, np.arange(len(last))])
