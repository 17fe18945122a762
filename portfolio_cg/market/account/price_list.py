"""Value a share or a sum in the account's currency, from the last closes, units and rates."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from portfolio_cg.errors import InputError, option
from portfolio_cg.market.account.instruments import Instruments
from portfolio_cg.market.account.units import Clues, Units, find_units
from portfolio_cg.market.closes import LastCloses
from portfolio_cg.market.currencies import Money
from portfolio_cg.market.rates import Rates


@dataclass(frozen=True, eq=False)
class PriceList:
    """The last closes with their units and exchange rates. Without `rates`, none is converted."""

    closes: LastCloses
    units: Units
    instruments: Instruments
    rates: Rates | None
    used_rates: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        assets: pd.Index,
        closes: LastCloses,
        stated: Mapping[Any, str],
        clues: Clues,
        rates: Rates | None,
    ) -> "PriceList":
        """Find the assets' units. `stated` has the currencies that the data itself gives."""
        units = find_units(assets, stated, closes.quotes.to_dict(), clues)
        return cls(closes, units, clues.instruments, rates)

    @property
    def currency(self) -> str | None:
        return self.units.currency

    def price(self, asset: object) -> float:
        """What one share costs in the account's currency."""
        cost = self.units.of[asset].cost(float(self.closes.quotes.at[asset]))
        return self.value(cost, f"The price of {asset}")

    def converts(self, money: Money) -> bool:
        """Whether `value` has a rate for this sum."""
        code = money.in_whole_units().currency
        if code is None or self.currency in (None, code):
            return True
        return self.rates is not None and self.rates.reaches(code, self.currency or code)

    def value(self, money: Money, what: str) -> float:
        """A sum in the account's currency. `what` names it, should there be no rate."""
        whole = money.in_whole_units()
        if whole.currency is None or self.currency is None or whole.currency == self.currency:
            return whole.amount
        if self.rates is None:
            raise InputError(
                f"{what} is in {whole.currency}, and the account is in {self.currency}. To convert "
                f"it, give {option('currency', self.currency)}, or the currency that you think in, "
                f"and any {option('rates')} of your own."
            )
        if whole.currency not in self.used_rates:
            rate = self.rates.latest(whole.currency, self.currency, self.closes.day)
            self.used_rates[whole.currency] = rate
        return whole.amount * self.used_rates[whole.currency]
