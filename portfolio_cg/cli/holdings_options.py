"""The flags that say how to take the holdings."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import pandas as pd

from portfolio_cg.cli.data_options import DataOptions
from portfolio_cg.cli.options import flag
from portfolio_cg.errors import InputError
from portfolio_cg.market import Holdings, Loaded, read_statement
from portfolio_cg.orders import check_outside, starting_point, weights_held

if TYPE_CHECKING:
    from portfolio_cg.market import Statement


@dataclass(frozen=True)
class Funding:
    """The flags of `allocate` that bear on the holdings."""

    cash: float | None = None
    lot_size: int | None = None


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

    def read(self, path: Path | None, data: DataOptions) -> "Statement | None":
        """Call it before the data is loaded: a faulty file should not wait for a download."""
        check_outside(self.outside)
        if path is not None:
            conventions = replace(data.side_conventions(), sheet=self.holdings_sheet)
            return read_statement(str(path), conventions)
        if self != HoldingsFlags():
            given = "--outside" if self.outside else "--holdings-sheet"
            raise InputError(f"{given} applies only to a file of holdings. Give --holdings.")
        return None

    def weights(
        self, holdings: Holdings, assets: pd.Index, data: Loaded, funding: Funding | None
    ) -> tuple["pd.Series[float]", tuple[str, ...]]:
        """The holdings as shares of the wealth, and the warnings of matching them to the assets."""
        if holdings.kind == "weight" and (funding is None or data.last_close is None):
            return weights_held(holdings, assets, self.outside)
        if data.last_close is None:
            raise InputError(
                "Holdings in shares need prices, and this data has none. Give them as "
                "asset,weight, or use --prices or Yahoo --tickers."
            )
        cash = funding.cash if funding else None
        start = starting_point(
            holdings,
            assets,
            data.last_close,
            cash=cash,
            outside=self.outside,
            currency=data.currency,
        )
        return start.weights, start.warnings
