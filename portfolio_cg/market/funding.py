"""Read the sums of money that the user gives beside the holdings: cash, a deposit and fees."""

from dataclasses import dataclass

from portfolio_cg.errors import InputError, option
from portfolio_cg.market.cells import read_money
from portfolio_cg.market.currencies import Money


@dataclass(frozen=True)
class Funding:
    """The sums of money that go with the holdings.

    `cash` replaces the holdings' own cash, `deposit` adds to it, and `keep_cash` sets it aside.
    `fee` is paid for each order, and `min_order` is the smallest order.
    """

    cash: Money | None = None
    deposit: Money | None = None
    keep_cash: bool = False
    fee: Money | None = None
    min_order: Money | None = None

    @classmethod
    def of(cls, keep_cash: bool = False, **sums: object) -> "Funding":
        """Read the sums from numbers, or from text such as '500 EUR'."""
        read = {key: read_money(x, option(key)) for key, x in sums.items() if x is not None}
        for key in read.keys() & {"fee", "min_order"}:
            if read[key].amount < 0:
                raise InputError(f"{option(key)} must be zero or more, not {sums[key]}.")
        if keep_cash and "cash" in read:
            raise InputError(
                f"{option('cash')} replaces the cash that {option('keep_cash', True)} would keep. "
                f"Give new money as {option('deposit')}, which is a withdrawal if negative."
            )
        return cls(keep_cash=keep_cash, **read)

    @property
    def others(self) -> tuple[Money, ...]:
        """The sums that come on top of the cash."""
        return tuple(x for x in (self.deposit, self.fee, self.min_order) if x is not None)
