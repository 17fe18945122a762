"""Turn holdings of any kind into weights of the wealth, for limits and reports."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from portfolio_cg.entry import entry_point
from portfolio_cg.errors import InputError, option
from portfolio_cg.market.account import Account, Instruments, outside_notes
from portfolio_cg.market.currencies import Money
from portfolio_cg.market.funding import Funding
from portfolio_cg.market.holdings import Holdings, match_holdings
from portfolio_cg.market.quotes import Quotes, account_at, last_closes
from portfolio_cg.severity import minor


@dataclass(frozen=True)
class Held:
    """What is held. `weights` are None without a file of holdings, and `account` without prices.

    `worth` is the wealth, where it is known. `cash` is the share of it that `keep_cash` sets
    aside, and `sold` counts the sales of holdings outside the assets. `day` is that of the closes.
    """

    weights: "pd.Series[float] | None" = None
    account: Account | None = None
    warnings: tuple[str, ...] = ()
    worth: Money | None = None
    cash: float = 0.0
    sold: int = 0
    day: pd.Timestamp | None = None

    @classmethod
    def of_account(cls, account: Account, day: pd.Timestamp | None) -> "Held":
        worth, cash = Money(account.wealth, account.currency), account.kept_cash / account.wealth
        return cls(account.weights, account, account.warnings, worth, cash, len(account.sold), day)

    @classmethod
    def of_weights(
        cls, holdings: Holdings, assets: pd.Index, outside: str | None, instruments: Instruments
    ) -> "Held":
        """Match holdings in weights to the assets. Those kept outside are no part of the wealth."""
        matched = match_holdings(holdings, assets, instruments.aliases())
        notes = tuple(outside_notes(matched.outside, assets, outside, bool(matched.rows)))
        others = [row.amount for row in matched.outside if row.amount]
        wealth = 1 - sum(others) * (outside == "keep")
        if not wealth > 1e-9:
            raise InputError(
                f"Nothing is left beside the holdings that {option('outside', 'keep')} leaves out. "
                "Check their names against those of the assets."
            )
        weights = pd.Series(matched.amounts / wealth, assets, name="held")
        sold = others if outside == "sell" else []
        return cls(
            weights,
            warnings=(*holdings.warnings, *matched.warnings, *notes),
            worth=None
            if holdings.worth is None
            else Money(holdings.worth * wealth, holdings.currency),
            cash=1 - weights.sum() - sum(sold),
            sold=len(sold),
        )


@dataclass(frozen=True, eq=False, repr=False)
class ValuedHoldings(Holdings):
    """Holdings in weights that remember their account, and the holdings that were valued."""

    _held: Held = field(default_factory=Held)
    _given: Holdings | None = None


def as_given(holdings: Holdings) -> Holdings:
    """The holdings before any valuation, since orders start from shares."""
    return (isinstance(holdings, ValuedHoldings) and holdings._given) or holdings


@entry_point
def value_holdings(
    holdings: Holdings,
    prices: "Quotes | None" = None,
    *,
    assets: "pd.Index | list[Any] | None" = None,
    outside: str | None = None,
    currency: str | None = None,
    rates: Any = None,
    instruments: Mapping[Any, Mapping[str, Any]] | None = None,
) -> Holdings:
    r"""Turn holdings into weights of the wealth, at given prices and in one currency.

    `Limits` and `assess` do this by themselves at the model's last prices. Call it first if you
    have several currencies, bonds, names that differ from the tickers, or holdings outside the
    model.

    Args:
        holdings: What `read_holdings` gives.
        prices: The prices as quoted, as for `allocate`. Holdings in weights need none.
        assets: The assets in use, such as `model.assets`. The default is all that have a price.
        outside: What to do with other holdings: "keep" leaves them out of the wealth, and "sell"
            turns them into cash. By default they are refused.
        currency: The account's currency.
        rates: Exchange rates, as for `allocate`. None are downloaded.
        instruments: The keys of `[instruments]` by ticker, such as `names` and `currency`.

    Returns:
        `Holdings` in weights, whose `worth` is the wealth.

    Raises:
        InputError: A name, a price, a unit or a rate is missing or in doubt.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("held.csv").write_text("asset,shares\nALDER,300\nHAZEL,400\nCash,5000\n")
        >>> valued = pcg.value_holdings(pcg.read_holdings("held.csv"), pcg.example_prices())
        >>> valued.worth, valued.amounts.round(3).to_dict()
        (49122.0, {'ALDER': 0.62, 'HAZEL': 0.278})
    """
    if not isinstance(holdings, Holdings):
        raise InputError(f"Give what read_holdings returns, not {type(holdings).__name__}.")
    holdings, stated = as_given(holdings), Instruments.of(instruments)
    in_use = None if assets is None else pd.Index(assets, tupleize_cols=False)
    if holdings.kind == "weight" and in_use is not None:
        held = Held.of_weights(holdings, in_use, outside, stated)
    elif prices is None:
        raise InputError("Give prices=, or for holdings in weights at least assets=.")
    else:
        closes = last_closes(prices, in_use)
        in_use = closes.closes.quotes.index if in_use is None else in_use
        if holdings.kind == "weight":
            held = Held.of_weights(holdings, in_use, outside, stated)
        else:
            funding = Funding(keep_cash=True)
            terms = {"currency": currency, "rates": rates, "outside": outside}
            account = account_at(
                closes, holdings, in_use, funding, stated, for_orders=False, **terms
            )
            held = Held.of_account(account, closes.closes.day)
    assert held.weights is not None
    return ValuedHoldings(
        "weight",
        held.weights[held.weights != 0].rename("weight"),
        round(1 - float(held.weights.sum()), 14) + 0.0,
        (*held.warnings, *_valuation_notes(held)),
        held.worth.currency if held.worth else None,
        held.worth.amount if held.worth else None,
        _held=held,
        _given=holdings,
    )


def held_among(holdings: Holdings, assets: pd.Index, prices: Any) -> Held:
    """The holdings as weights of a model's assets. Shares are valued at the last `prices`."""
    if holdings.kind != "weight" and prices is None:
        raise InputError(
            f"These holdings are in {holdings.kind}, and there are no prices to turn them into "
            "weights. Give value_holdings(holdings, prices) in their place."
        )
    try:
        valued = holdings
        if holdings.kind != "weight":
            valued = value_holdings(holdings, prices, assets=assets)
        held = Held.of_weights(valued, assets, None, Instruments())
    except InputError as error:
        raise InputError(
            f"{error}\n(Those keywords belong to value_holdings(holdings, prices, "
            "assets=model.assets). Give its result in place of the holdings.)"
        ) from None
    if not isinstance(valued, ValuedHoldings):
        return held
    return replace(valued._held, weights=held.weights, warnings=held.warnings)


def _valuation_notes(held: Held) -> list[str]:
    """A note of the wealth, for the user to check, and of what was assumed."""
    if held.account is None:
        return []
    when = f" of {held.day:%Y-%m-%d}" if held.day else " given"
    worth = f"At the prices{when}, the holdings are worth {held.worth}."
    return [minor(" ".join([worth, *held.account.assumptions]))]
