"""Declare the flags about the holdings, and turn them into an account and its weights."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import pandas as pd

from portfolio_cg import market
from portfolio_cg.cli.data_options import DataOptions
from portfolio_cg.cli.options import flag
from portfolio_cg.errors import InputError, listing
from portfolio_cg.market import Funding, Holdings, Loaded, read_statement

if TYPE_CHECKING:
    from portfolio_cg.market import Clues, Held, Instruments, Statement, UnknownTickerError


@dataclass(frozen=True)
class Ordering:
    """Says that the holdings are to become orders, in lots of `lot_size` if that is given."""

    lot_size: int | None = None


@dataclass(frozen=True)
class Investor:
    """The holdings as read, and what else the user says of them."""

    statement: "Statement | None"
    outside: str | None
    stated_instruments: object
    funding: Funding
    ordering: Ordering | None

    @property
    def instruments(self) -> "Instruments":
        return market.Instruments.of(self.stated_instruments)

    @cached_property
    def needs_prices(self) -> bool:
        """Whether shares, or values in several currencies, have to be valued."""
        if self.statement is None or self._moves_money:
            return self._moves_money
        return self.statement.counts_shares or self.statement.holdings().kind == "value"

    @property
    def _moves_money(self) -> bool:
        return self.ordering is not None or self.funding.deposit is not None

    def needs_own_data(self, data: DataOptions, prefers_history: bool) -> bool:
        """Whether the holdings' tickers are the data: none is given, and the bundled will not do.

        It does for weights in its names. Yahoo's names for them fit too, unless `prefers_history`.
        """
        if self.statement is None or data.tickers or data.prices or data.returns or data.cov:
            return False
        holdings, bundled = self.statement.holdings(1), market.bundled_moments()[0].index
        matched = market.match_holdings(holdings, bundled, self.instruments.aliases())
        bare = any(row.name.upper() in bundled for row in matched.rows)
        if self.needs_prices:
            return bool(matched.outside) or not bare
        if bare:
            return False  # a name beside those is likelier a slip than a ticker
        fits = matched.rows and (self.outside or not matched.outside)
        return not fits or prefers_history or bool(data.start or data.end)

    def own_data(
        self, data: DataOptions, unknown: "UnknownTickerError | None" = None
    ) -> DataOptions:
        """The flags that download the holdings' tickers, in the currency of their cash or total.

        All of them are held, so none is left out for a short history.
        """
        assert self.statement is not None
        holdings = self.statement.holdings(1)  # the size of a lot does not matter yet
        tickers = market.own_tickers(holdings, self.instruments, self.outside, unknown)
        currency, missing = data.currency or holdings.currency, data.missing or "whole"
        return replace(data, tickers=tickers, currency=currency, missing=missing)

    def listing_warnings(self, data: Loaded) -> tuple[str, ...]:
        assert self.statement is not None
        return market.listing_warnings(
            self.statement.holdings(1), self.instruments, data.currencies
        )

    def clues(self, assets: pd.Index, to_hold: pd.Index) -> "Clues":
        """What all this tells about the units of the assets' prices."""
        lot = self.ordering.lot_size if self.ordering else None
        clues = market.Clues(self.instruments, lot=lot, unheld={*assets} - {*to_hold})
        return clues.with_holdings(self._holdings(assets), assets, self.funding)

    def held(self, assets: pd.Index, data: Loaded) -> "Held | None":
        """The holdings matched to the assets that may be held, and valued if they need to be."""
        if self.statement is None and (self.ordering is None or data.price_list is None):
            return None
        holdings = self._holdings(assets)
        if self.funding.deposit and (holdings.kind == "weight" and holdings.worth is None):
            raise InputError(
                "--deposit is a sum of money, and these holdings are only weights. Give --holdings "
                "with shares or values."
            )
        if self.funding.deposit and data.price_list is None:
            raise InputError("--deposit needs prices. Give --prices or Yahoo --tickers.")
        if self.outside is None and data.history and data.history.left_out:
            self._refuse_left_out(holdings, assets, data.history)
        if holdings.kind == "weight" and not (self._moves_money and data.price_list):
            return market.Held.of_weights(holdings, assets, self.outside, self.instruments)
        if data.price_list is None:
            raise InputError(
                "Holdings in shares or in several currencies need prices, and this data has none. "
                "Give them as asset,weight, or use --prices or Yahoo --tickers."
            )
        account = market.value_account(
            holdings,
            assets,
            data.price_list,
            self.funding,
            outside=self.outside,
            for_orders=self.ordering is not None,
        )
        held = market.Held.of_account(account, data.price_list.closes.day)
        return held if self.statement else replace(held, weights=None)

    def _refuse_left_out(
        self, holdings: Holdings, assets: pd.Index, history: market.History
    ) -> None:
        left_out = pd.Index(history.left_out)
        matched = market.match_holdings(
            holdings, left_out.append(assets), self.instruments.aliases()
        )
        if len(held := left_out[matched.amounts[: len(left_out)] != 0]):
            ways = "--missing whole keeps a short history"
            if history.frequency != "daily":
                ways += ", and one of only weeks also needs daily data and --frequency daily"
            raise InputError(
                f"You hold {listing(held)}, which the checks of the data left out for the reason "
                f"above. {ways}. Otherwise, --outside keep leaves such holdings out of the wealth, "
                "and --outside sell turns them into cash."
            )

    def _holdings(self, assets: pd.Index) -> Holdings:
        if self.statement is None:
            return Holdings("shares", pd.Series(dtype=float))
        lot = self.ordering.lot_size if self.ordering else None
        own = [each.lot for each in self.instruments.of_each(assets)]
        lots = {asset: size or lot for asset, size in zip(assets, own, strict=True) if size or lot}
        return self.statement.holdings(lots if any(own) else lot, assets)  # type: ignore[arg-type]


@dataclass(frozen=True)
class HoldingsFlags:
    outside: Annotated[
        str | None,
        flag(
            "Limits",
            "sell|keep",
            "Sell holdings outside the assets at the file's price, or keep them out of the wealth.",
        ),
    ] = None
    holdings_sheet: Annotated[
        str | None, flag("Limits", "NAME", "Choose among tables of holdings, by name or line.")
    ] = None

    def read(
        self, path: Path | None, data: DataOptions, funding: Funding, ordering: Ordering | None
    ) -> Investor:
        """Call it before the data is loaded: a faulty file should not wait for a download."""
        settings, statement = data.settings, None
        if self.outside is not None:
            market.check_outside(self.outside)
        if path is not None:
            layout = settings.layout("holdings")
            conventions = replace(data.side_conventions(), sheet=self.holdings_sheet, layout=layout)
            statement = read_statement(str(path), conventions)
        elif typed := {key for key, x in vars(self).items() if x is not None} - settings.used:
            given = "--" + min(typed).replace("_", "-")
            raise InputError(f"{given} applies only to a file of holdings. Give --holdings.")
        elif funding.keep_cash or (funding.deposit and ordering is None):
            given = "--keep-cash" if funding.keep_cash else "--deposit"
            raise InputError(f"{given} applies only to a file of holdings. Give --holdings.")
        instruments = settings.entries.get("instruments")
        checked = None if instruments is None else market.Instruments.of(instruments)
        return Investor(statement, self.outside, checked, funding, ordering)
