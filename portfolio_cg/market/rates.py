"""Hold exchange rates by date, from a table or a download, and convert prices at them."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from portfolio_cg.errors import InputError, listing, option
from portfolio_cg.market.currencies import currency_code, whole_unit
from portfolio_cg.market.history import first_cases, when
from portfolio_cg.severity import grave

RATE_VALID_FOR = pd.Timedelta(days=7)
_LEAP = np.log(1.2)  # in one row; the franc's and sterling's worst days were smaller
_PAIR = re.compile(r"(?:([A-Z]{3})[-/_ ]?)?([A-Z]{3})(=X)?")


@dataclass(frozen=True, eq=False)
class Pair:
    """The price of one unit of `base` in `quote`, by date, under the source's `name`."""

    name: str
    base: str
    quote: str
    prices: "pd.Series[float]"

    @classmethod
    def named(cls, name: str, prices: "pd.Series[float]") -> "Pair | None":
        """The pair that a column's name means, or None.

        EURUSD=X is dollars for a euro, JPY=X yen for a dollar, and a bare JPY yen for a euro.
        """
        parts = _PAIR.fullmatch(name.strip().upper())
        if parts is None or not (parts[1] or parts[3] or currency_code(parts[2])):
            return None
        return cls(name, parts[1] or ("USD" if parts[3] else "EUR"), parts[2], prices[prices > 0])


@dataclass(eq=False)
class Rates:
    """The known pairs. `download` gets a currency's dollar rate when they do not reach it."""

    source: str
    pairs: list[Pair] = field(default_factory=list)
    download: Callable[[str], Pair] | None = None
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def from_table(cls, table: pd.DataFrame, source: str) -> "Rates":
        """Rates in columns with Yahoo's names, or with the bare codes of the ECB's history."""
        pairs = [pair for name in table if (pair := Pair.named(str(name), table[name]))]
        if not pairs:
            raise InputError(
                f"{source} has no column of exchange rates, only {listing(table.columns, 4)}. Head "
                "each as Yahoo does: EURUSD=X for dollars per euro, or JPY=X for yen per dollar."
            )
        codes = {pair.quote for pair in pairs if len(pair.name.strip()) == 3}
        if "EUR" in codes:
            raise InputError(
                f"{source} heads its columns with bare codes, which mean units per euro as in the "
                "ECB's history, yet one is EUR. Name both currencies, as in USDEUR=X."
            )
        return cls(source, pairs)

    def reaches(self, currency: str, target: str) -> bool:
        """Whether one whole currency can be converted to the other."""
        return self.download is not None or self._route(currency, target) is not None

    def between(self, currency: str, target: str, dates: pd.Index) -> "pd.Series[float]":
        """The worth in `target` of one `currency`, at the latest rates of the week to each date.

        It is NaN where there is no such rate. Either may be a minor unit.
        """
        (whole, scale), (target_whole, target_scale) = whole_unit(currency), whole_unit(target)
        factor = pd.Series(scale / target_scale, dates)
        for pair, power in self._legs(whole, target_whole):
            rate = self._without_spikes(pair)
            if not isinstance(rate.index, pd.DatetimeIndex) and len(rate) == 1:
                factor *= float(rate.iloc[0]) ** power
            elif isinstance(rate.index, pd.DatetimeIndex) and isinstance(dates, pd.DatetimeIndex):
                rate.index = rate.index.as_unit("us")
                dated = rate.reindex(dates.as_unit("us"), method="ffill", tolerance=RATE_VALID_FOR)
                factor *= dated.to_numpy() ** power
            else:
                raise InputError(
                    f"Converting {whole} to {target_whole} needs dates, both in the prices and in "
                    f"{self.source}. Add a column of dates."
                )
        return factor

    def latest(self, currency: str, target: str, day: pd.Timestamp | None) -> float:
        """The rate that sizes orders: that of `day`, or the last. A doubtful one is refused."""
        legs = self._legs(whole_unit(currency)[0], whole_unit(target)[0])
        dated = [pair.prices for pair, _ in legs if isinstance(pair.prices.index, pd.DatetimeIndex)]
        day = day or max((each.index[-1] for each in dated if len(each)), default=None)
        rate = float(self.between(currency, target, pd.DatetimeIndex([day])).iloc[0])
        if np.isnan(rate):
            raise InputError(
                f"{self.source} has no rate from {currency} to {target} in the week to "
                f"{day:%Y-%m-%d}, the day of the last close. Give {option('rates')} that reach it."
            )
        for pair, _ in legs if dated else ():
            recent = self._without_spikes(pair)[:day].to_numpy()[-4:]
            if len(recent) > 1 and abs(np.log(recent[-1] / np.median(recent[:-1]))) > _LEAP:
                raise InputError(
                    f"The last exchange rate {pair.name}, which sizes the orders, has leapt from "
                    f"{recent[-2]:.5g} to {recent[-1]:.5g}. Give {option('rates')} with the right "
                    "rate on each of the last three days."
                )
        return rate

    def converted(
        self, prices: pd.DataFrame, currencies: Mapping[Any, str], target: str
    ) -> pd.DataFrame:
        """The prices in `target`. One without a rate becomes missing, with a warning."""
        codes = [currencies[asset] for asset in prices.columns]
        factors = {code: self.between(code, target, prices.index) for code in dict.fromkeys(codes)}
        result = prices * np.column_stack([factors[code] for code in codes])
        if (lost := (result.isna() & prices.notna()).to_numpy()).any():
            cases = first_cases(prices, lost)
            self.warnings.append(f"No exchange rate, so the price is missing: {cases}.")
        result.attrs = prices.attrs
        return result

    def _legs(self, currency: str, target: str) -> list[tuple[Pair, int]]:
        if self.download is not None and currency != target:
            known = {"USD", *(code for pair in self.pairs for code in (pair.base, pair.quote))}
            self.pairs += map(self.download, sorted({currency, target} - known))
        route = self._route(currency, target)
        if route is None:
            raise InputError(
                f"{self.source} has no rate from {currency} to {target}. Add a column "
                f"{currency}{target}=X, with the price of one {currency} in {target}."
            )
        return route

    def _route(self, currency: str, target: str) -> list[tuple[Pair, int]] | None:
        """The fewest pairs that lead from one currency to the other, with -1 to invert one."""
        routes: dict[str, list[tuple[Pair, int]]] = {currency: []}
        for here in (reached := [currency]):
            for pair in self.pairs:
                for start, end, power in ((pair.base, pair.quote, 1), (pair.quote, pair.base, -1)):
                    if start == here and end not in routes and len(pair.prices):
                        routes[end] = [*routes[here], (pair, power)]
                        reached.append(end)
        return routes.get(target)

    def _without_spikes(self, pair: Pair) -> "pd.Series[float]":
        """The rates without one-row spikes, which are bad quotes and would pass for risk."""
        moves = np.diff(np.log(pair.prices.to_numpy()))
        back = np.abs(moves[:-1] + moves[1:]) < 0.2 * np.abs(moves[:-1])
        spikes = 1 + np.flatnonzero((np.abs(moves[:-1]) > _LEAP) & back)
        if len(spikes):
            days = listing((when(pair.prices.index, row) for row in spikes), 3)
            self.warnings.append(
                grave(
                    f"The exchange rate {pair.name} leaps and comes straight back, like a bad "
                    f"quote: {days}. The rate of the day before is used."
                )
            )
        return pair.prices.drop(pair.prices.index[spikes])
