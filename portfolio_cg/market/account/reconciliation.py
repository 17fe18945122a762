"""Compare our valuation of the holdings with the prices, values and total that they state."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from portfolio_cg.errors import option
from portfolio_cg.market.account.instruments import Doubt, instruments_title
from portfolio_cg.market.account.price_list import PriceList
from portfolio_cg.market.account.units import SAME_PRICE, near
from portfolio_cg.market.currencies import Money, meanings, minor_unit, whole_unit
from portfolio_cg.market.exchanges import may_quote_minor_units
from portfolio_cg.market.holdings import Position

_OLD_PRICE = 1.6  # a price without a value may be last quarter's, as in our own CSV
_SAME_ROW = 1.07  # a row's price and its value may be hours apart, or differ by accrued interest
_SAME_TOTAL = 1.1
_WARNING_RATIO = 1.03
_ONE_RATE = 1.005
_SCALES = (0.001, 0.01, 100, 1000)
SCALE_CONDITION = "one share or contract costs this multiple of its quote"
_CLOSE_CONDITION = "the shares, the cash and the closes below are right as they are"


@dataclass(frozen=True)
class Line:
    """One row of the holdings beside the asset that it holds."""

    asset: Any
    row: Position
    prices: PriceList

    @property
    def quote(self) -> float:
        return float(self.prices.closes.quotes.at[self.asset])

    @cached_property
    def ours(self) -> float:
        return abs(self.row.amount) * self.prices.price(self.asset)

    @property
    def trading_currency(self) -> str | None:
        return self.prices.units.of[self.asset].cost(1).currency

    @cached_property
    def stated_values(self) -> list[float]:
        """The row's values in the account's currency, where there is a rate for them."""
        readings = (self._readings(value) for value in self.row.values if value.amount)
        return [_nearest(each, self.ours) for each in readings if each]

    def stated_price(self) -> float | None:
        """The row's price in the account's currency, in whichever unit fits best."""
        price, own = self.row.price, self.prices.price(self.asset)
        if price is None or not price.amount > 0:
            return None
        readings, home = self._readings(price), self.trading_currency
        if price.currency is None or home in meanings(whole_unit(price.currency)[0]):
            readings.append(price.amount * own / self.quote)
            if home and may_quote_minor_units(self.asset):
                readings.append(self.prices.value(Money(price.amount, minor_unit(home)), ""))
        return _nearest(readings, own) if readings else None

    def _readings(self, figure: Money) -> list[float]:
        """A figure's possible values in the account's currency.

        One without a code may be in the asset's currency, or in the account's.
        """
        codes = [self.trading_currency, self.prices.currency]
        if figure.currency and len(possible := meanings(figure.currency)) > 1:
            codes = [code for code in codes if code in possible] or [possible[0]]
        elif figure.currency:  # a column that says GBX may speak of the price alone
            codes = [figure.currency, whole_unit(figure.currency)[0]]
        sums = (Money(abs(figure.amount), code) for code in codes)
        return [self.prices.value(each, "") for each in sums if self.prices.converts(each)]


def _nearest(readings: Sequence[float], ours: float) -> float:
    return min(readings, key=lambda each: abs(math.log(each / ours)))


class BareSums(NamedTuple):
    """The currency of a file's sums that name none, and whether some are seen to be converted."""

    currency: str | None
    converted: bool = False


def bare_sums(lines: Sequence[Line], prices: PriceList) -> BareSums:
    """Find the currency of the sums that name none: the account's, or that of all the assets."""
    abroad = [
        (abs(value.amount), line.ours, line.trading_currency)
        for line in lines
        for value in line.row.values[:1]
        if value.amount and (value.currency is None or len(meanings(value.currency)) > 1)
        if line.trading_currency != prices.currency
    ]
    if not abroad:
        return BareSums(prices.currency)
    as_written = sum(abs(math.log(stated / ours)) for stated, ours, _ in abroad)
    as_local = sum(
        abs(math.log(prices.value(Money(stated, code), "") / ours)) for stated, ours, code in abroad
    )
    traded = {line.trading_currency for line in lines}
    if as_local < as_written:
        return BareSums(traded.pop() if len(traded) == 1 else prices.currency)
    return BareSums(prices.currency, converted=True)


def row_doubts(lines: Sequence[Line]) -> Iterator[Doubt]:
    """The rows whose own figures contradict their shares at the last close."""
    for line in lines:
        row, values, price = line.row, line.stated_values, line.stated_price()
        at_own_price = price and price * abs(row.amount)
        if not values and price is None:
            for figure in filter(None, (*row.values, row.price)):  # there is no rate for it
                if figure.amount:
                    line.prices.value(figure, f"{row.place or 'The holdings'}: {row.name}")
        elif not values and at_own_price and not near(at_own_price, line.ours, _OLD_PRICE):
            claim = f"gives {row.name} a price of {row.price}"
            yield _row_doubt(line, claim, at_own_price / line.ours)
        elif far := [value for value in values if not near(value, line.ours, SAME_PRICE)]:
            each = Money(far[0] / abs(row.amount), line.prices.currency)
            yield _row_doubt(line, f"values one {row.name} at {each}", far[0] / line.ours)
        elif (
            values
            and at_own_price
            and near(at_own_price, line.ours)
            and not near(values[0], at_own_price, _SAME_ROW)
        ):
            stated = Money(values[0], line.prices.currency)
            claim = f"values {row.name} at {stated}, which is not its shares times its price"
            yield _row_doubt(line, claim, values[0] / line.ours)


def _row_doubt(line: Line, claim: str, ratio: float) -> Doubt:
    unit = line.prices.units.of[line.asset]
    cause = (
        f"{line.row.place or 'The holdings'} {claim}, and its last close is "
        f"{Money(line.quote, unit.currency)}."
    )
    scale = next((each for each in _SCALES if near(ratio, each)), None)
    if scale is None:
        return _close_doubt(cause, [line])
    way = (
        "If the file counts in pence or in thousands, say so in each header, as in 'Price (p)' and "
        "'Value (p)'."
    )
    if unit.cost(1).amount != unit.scale or (scale > 1 and may_quote_minor_units(line.asset)):
        entries = {}  # a scale would only hide that the file or the data is in the other unit
        way += f" If the data's prices are, state their currency under {instruments_title()}."
    else:
        entries = {str(line.asset): {"price_scale": round(scale * unit.scale, 12)}}
    return Doubt(cause, SCALE_CONDITION, entries, way)


def _close_doubt(cause: str, lines: Sequence[Line]) -> Doubt:
    entries = {str(line.asset): {"confirmed_close": line.quote} for line in lines}
    way = (
        "An old file or a split would do that: export the holdings and the prices again. So would "
        f"sums in another currency: name it with {option('currency')}."
    )
    return Doubt(cause, _CLOSE_CONDITION, entries, way)


def rate_doubts(lines: Sequence[Line]) -> Iterator[Doubt]:
    """A doubt if all values differ from ours by one factor, as in another currency."""
    ratios = [values[0] / line.ours for line in lines if (values := line.stated_values)]
    alike = len({line.asset for line in lines}) > 1 and len(ratios) > 1
    if not (alike and near(min(ratios), max(ratios), _ONE_RATE)):
        return
    if not (near(ratios[0], 1, _WARNING_RATIO) or any(near(ratios[0], x) for x in _SCALES)):
        cause = (
            f"The values in the holdings are all {ratios[0]:.3g} times their shares at the last "
            "closes, like an exchange rate, so the cash may be in another currency too."
        )
        way = (
            f"Name the holdings' currency with {option('currency')}, and state that of the "
            f"prices under {instruments_title()} unless they are downloaded."
        )
        yield Doubt(cause, "", {}, way)


def sum_doubts(lines: Sequence[Line], warnings: list[str]) -> Iterator[Doubt]:
    """A doubt if the values' sum is far from ours. A small difference is only a warning."""
    valued = [(line, values[0]) for line in lines if (values := line.stated_values)]
    stated, ours = sum(value for _, value in valued), sum(line.ours for line, _ in valued)
    if not near(stated, ours, _WARNING_RATIO):
        currency = lines[0].prices.currency
        gap = (
            f"The holdings value their positions at {Money(stated, currency)}, and the last closes "
            f"make them {Money(ours, currency)}."
        )
        if near(stated, ours, _SAME_TOTAL):
            warnings.append(f"{gap} Check that both are recent, and in the same currency.")
        else:
            off = [line for line, value in valued if not near(value, line.ours, _WARNING_RATIO)]
            yield _close_doubt(gap, off)


def total_doubts(lines: Sequence[Line], total: float, ours: Sequence[float]) -> Iterator[Doubt]:
    """A doubt if the stated `total` is far from each of `ours`: with the cash, and without."""
    if lines and not any(near(total, each, _SAME_TOTAL) for each in ours):
        currency = lines[0].prices.currency
        cause = (
            f"The holdings state a total of {Money(total, currency)}, and the last closes make it "
            f"{Money(ours[0], currency)}."
        )
        yield _close_doubt(cause, lines)
