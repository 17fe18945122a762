"""Tell what each row of a table of positions is, and read its figures."""

import math
import re
from collections.abc import Iterable, Iterator

from portfolio_cg.errors import LayoutError
from portfolio_cg.market.cells import currency_of, is_missing, is_number, proven_marks, read_number
from portfolio_cg.market.currencies import (
    Money,
    currency_code,
    currency_of_sign,
    meanings,
    whole_unit,
)
from portfolio_cg.market.holdings import vocabulary as vocab
from portfolio_cg.market.holdings.columns import Column
from portfolio_cg.market.holdings.entries import HELD, Entry, Kind
from portfolio_cg.market.holdings.matching import is_contract_name
from portfolio_cg.market.holdings.plan import HoldingsPlan
from portfolio_cg.market.holdings.sections import Row
from portfolio_cg.market.holdings.vocabulary import is_side, says
from portfolio_cg.market.vocabulary import asset_name, plain

_QUALIFIERS = (
    *(Column.ACCOUNT, Column.ASSET_CLASS, Column.LOT_SIZE, Column.MULTIPLIER),
    *(Column.SALE_DATE, Column.SIDE, Column.UNIT),
)
_LARGEST = 1e18
_PRICE_MOVE = 0.05  # a file's price and its value may be hours apart


class EntryReader:
    """Reads the rows of one table by its plan."""

    def __init__(self, plan: HoldingsPlan) -> None:
        self._plan, self._section = plan, plan.section
        section, self._headings = plan.section, plan.section.headings
        self._first = {meaning: plan.first(meaning) for meaning in _QUALIFIERS}
        self._figures = [at for at in (plan.amount, plan.price, *plan.values) if at is not None]
        self._currencies = plan.all(Column.CURRENCY)
        self._named_currencies = {each.currency for each in self._headings} - {None, "$"}
        self._types = plan.all(Column.TYPE)
        self._classes = plan.all(Column.ASSET_CLASS, Column.TYPE)
        self._contract_terms = plan.all(Column.CONTRACT_TERM)
        self._weights = section.numeric(Column.WEIGHT) if plan.counts else []
        self._flags = [at for at, x in enumerate(section.header) if says(vocab.OF_SHORTS, x)]
        known = {*plan.labels, plan.side, *plan.all(Column.TAX_TERM, Column.OTHER)}
        self._unexplained = [at for at in range(len(self._headings)) if at not in known]
        self._cash = set(map(plain, section.layout.cash or ()))

    def read(self) -> list[Entry]:
        entries: list[Entry] = []
        all_short = any(len(name) > 1 and says(vocab.SHORT, name) for name in self._section.names)
        contracts = titled = [
            name for name in self._section.names if says(vocab.OF_CONTRACTS, name)
        ]
        in_footer = False
        for row in self._section.rows:
            in_footer = (in_footer or row.after_blank) and self._lacks_figures(row)
            begins_group = row.after_blank or not entries or entries[-1].kind not in HELD
            if self._is_caption(row, begins_group):
                if says(vocab.CLOSED, *row.filled):
                    below = [each.index + 1 for each in self._section.rows[len(entries) :]]
                    message = f"{row.place} begins rows that are not held. Remove them."
                    raise LayoutError(message, skip=below)
                all_short = says(vocab.SHORT, *row.filled)
                if says(vocab.OF_CONTRACTS, *row.filled):
                    contracts = row.filled
                elif not any(map(is_side, row.filled)):
                    contracts = [] if says(vocab.CAPTION, *row.filled) else titled
                entries.append(Entry(row, Kind.NOTE, ()))
            elif in_footer:
                entries.append(self.lone_sum(row) or Entry(row, Kind.NOTE, ()))
            else:
                entries.append(self._entry(row, all_short, contracts[:1]))
        return entries

    def _lacks_figures(self, row: Row) -> bool:
        """Whether a row has no number where a position has several, and no name in its place."""
        figures = map(row.cell, self._figures)
        named = self._names(row)[:1] == (*row.filled[:1],)
        return len({*self._figures}) > 1 and not (any(map(is_number, figures)) or named)

    def _is_caption(self, row: Row, begins_group: bool) -> bool:
        """Whether a row is a lone cell that is no ticker: a note, or the name of a group."""
        cells = list(filter(None, row.cells))
        if len(cells) > 1 or is_number(cells[0]):
            return False
        if begins_group and self._plan.values and self._plan.price is not None:
            return True
        classed = says(vocab.CAPTION, cells[0]) or says(vocab.OF_CONTRACTS, cells[0])
        grouping = len(cells[0]) > 3 and (is_side(cells[0]) or classed)
        return grouping or " " in cells[0] or cells[0].endswith(":") or not self._names(row)

    def _names(self, row: Row) -> tuple[str, ...]:
        """The row's names, the symbol first. NA is a ticker, and not a missing one."""
        cells = map(row.cell, self._plan.labels)
        names = [asset_name(cell) for cell in cells if cell == "NA" or not is_missing(cell)]
        coded = vocab.CODE_AND_NAME.fullmatch(names[0]) if names else None
        return (coded[1], *names) if coded else (*names,)

    def _entry(self, row: Row, all_short: bool, contracts: list[str]) -> Entry:
        names, plan, section = self._names(row), self._plan, self._section
        section.check_width(row)
        if says(vocab.CREDIT_LINE, *names):
            return Entry(row, Kind.NOTE, names)
        if len(row.cells) <= max(self._figures):
            return self._short_row(row, names)
        if section.number(row, plan.amount) is None:
            if ":" in row.filled[0] or says(vocab.TOTAL, *names):
                return Entry(row, Kind.NOTE, names)
            if says(vocab.CASH, *names):
                return self._short_row(row, names)
        doubts: list[LayoutError] = []
        amount = self._scaled(row, plan.amount, doubts)
        for column, sign in plan.parts:
            if part := abs(_or(self._scaled(row, column, doubts), 0)):
                amount = _or(amount, 0) + sign * part
        values = {column: self._scaled(row, column, doubts) for column in plan.values}
        price = _or(section.number(row, plan.price), math.nan)
        kind = self._kind(row, names, amount, next(iter(values.values()), math.nan), price)
        if doubts and kind != Kind.POSITION:
            raise doubts[0]
        if kind == Kind.POSITION and math.isnan(amount):
            doubts.append(self._no_amount(row, names[0]))
        elif kind == Kind.POSITION and amount:
            doubts += self._doubts(row, amount, [*values.values()], all_short)
            amount = -abs(amount) if self._is_short(row) or all_short else amount
            names = self._as_contract(row, names, contracts)
        price *= _or(section.number(row, self._first[Column.MULTIPLIER]), 1)
        quoted_in = self._stated_currency(row, plan.price)
        in_lots = self._in_lots(row) and kind == Kind.POSITION
        worth = amount * price if kind == Kind.POSITION and plan.counts else math.nan
        if quoted_in and (in_lots or is_contract(names, map(row.cell, self._classes))):
            worth = math.nan
        sums = {at: self._value(row, at, x, worth) for at, x in values.items() if not math.isnan(x)}
        local = (x.currency for at, x in sums.items() if self._is_local(at))
        priced_in = self._currency(row, plan.price, quoted_in) or next(local, None)
        signed = plan.counts and currency_of(row.cell(plan.amount))
        return Entry(
            row,
            kind,
            names,
            amount,
            (*sums.values(),),
            None if math.isnan(price) else Money(price, priced_in),
            quoted_in,
            in_lots,
            section.checked_number(row, self._first[Column.LOT_SIZE]),
            row.cell(self._first[Column.ACCOUNT]),
            section.layout.message(doubts[0]) if doubts else None,
            says(vocab.DEBT, *map(row.cell, self._classes)),
            self._currency(row, plan.amount, quoted_in) if signed else None,
        )

    def lone_sum(self, row: Row) -> Entry | None:
        """Cash or a total, from a row such as 'Cash balance, 900' that ignores the columns."""
        numbers, label = list(filter(is_number, row.cells)), next(iter(row.filled), "")
        is_cash = says(vocab.CASH, label) or plain(label) in self._cash
        named = is_cash or says(vocab.TOTAL, label)
        if not named or len(numbers) != 1 or self._plan.measure == Column.WEIGHT:
            return None
        mark = next(proven_marks(numbers), None) or next(iter(self._section.marks.values()), ".")
        if (value := read_number(numbers[0], mark)) is None:
            raise self._section.not_a_number(row, row.cells.index(numbers[0]))
        coded = next(filter(None, map(currency_code, row.cells)), None)
        money = Money(value, coded or currency_of(numbers[0]))
        return Entry(row, Kind.CASH if is_cash else Kind.TOTAL, (label,), values=(money,))

    def _short_row(self, row: Row, names: tuple[str, ...]) -> Entry:
        """Read a row that does not fill the columns, or refuse it if it may be a position."""
        label = next(iter(row.filled), "")
        if entry := self.lone_sum(row):
            return entry
        if says(vocab.TOTAL, label) or ":" in label or (row.after_blank and " " in label):
            return Entry(row, Kind.NOTE, names)
        if not row.has_number:
            doubt = self._section.layout.message(self._no_amount(row, label))
            return Entry(row, Kind.POSITION, names or (label,), doubt=doubt)
        raise self._section.row_error(
            row,
            f"{row.place} has {len(row.cells):,} cells where {len(self._headings):,} are expected. "
            "If the file is not cut short, add a separator for each empty cell.",
        )

    def _no_amount(self, row: Row, name: str) -> LayoutError:
        message = f"{row.place}: {name} has no number"
        valued = any(is_number(row.cell(column)) for column in self._plan.values)
        if valued and not is_number(row.cell(self._plan.price)):
            message += " in the column that says how much is held. Give it one."
            condition = "it is cash, or a debt with a minus"
            return LayoutError(message, condition, **self._section.layout.plus("cash", name))
        return self._section.row_error(row, f"{message}. Write 0 if you hold none.")

    def _scaled(self, row: Row, column: int, doubts: list[LayoutError]) -> float:
        """The cell's number times the unit of its column. If it has none, `doubts` says why."""
        number = self._section.number(row, column)
        if number is None:
            doubts.append(self._section.not_a_number(row, column))
            return math.nan
        stated = self._section.layout.scale if column == self._plan.amount else None
        if abs(number := number * (stated or self._headings[column].scale)) > _LARGEST:
            message = f"{row.place}: {row.cell(column)} is too large to work with. Check it."
            raise self._section.row_error(row, message)
        return number

    def _kind(
        self, row: Row, names: tuple[str, ...], amount: float, value: float, price: float
    ) -> Kind:
        """What a row is. TOTAL and CASH are tickers too, but those have a price."""
        if self._cash and self._cash.intersection(map(plain, names)):
            return Kind.CASH
        counted = self._plan.counts and not math.isnan(amount)
        beside = [row.cell(column) for column in self._unexplained]
        if math.isnan(amount) or not names:
            if says(vocab.UNSETTLED, *names):
                return Kind.UNSETTLED
            if not says(vocab.CASH, *names) and (
                says(vocab.TOTAL, *names[:1], *beside) or says(vocab.PERHAPS_TOTAL, *names[:1])
            ):
                return Kind.TOTAL
        classed = says(vocab.CASH, row.cell(self._first[Column.ASSET_CLASS]))
        coded = bool(names and currency_code(names[0]))
        named = says(vocab.CASH, *(names or beside))
        at_par = price == 1 or math.isclose(amount, value, rel_tol=1e-4)
        unpriced = math.isnan(price) and math.isnan(value)
        in_money = not counted or currency_of(row.cell(self._plan.amount))
        no_security = in_money or at_par or unpriced or (coded and (classed or named))
        swept = bool(names) and names[0].endswith("**")  # the mark of the fund that holds the cash
        if no_security and (classed or named or swept or says(vocab.MONEY, *names)):
            return Kind.CASH
        if not names:
            return Kind.TOTAL if row.has_number else Kind.NOTE
        empty = " " in names[0] and (value == 0 or not row.has_number)
        return Kind.NOTE if empty and is_missing(row.cell(self._plan.amount)) else Kind.POSITION

    def _is_short(self, row: Row) -> bool:
        flags = map(row.cell, self._flags)
        return says(vocab.SHORT, row.cell(self._plan.side)) or says(vocab.YES, *flags)

    def _doubts(
        self, row: Row, amount: float, values: list[float], all_short: bool
    ) -> Iterator[LayoutError]:
        """The signs that a position is not held, or that it is short though it is not marked so."""
        section, states = self._section, map(row.cell, self._types)

        def ignoring(column: int, message: str, condition: str) -> LayoutError:
            keys = section.layout.plus("ignore", section.reference(column))
            return LayoutError(message, condition, **keys)

        if says(vocab.CLOSED, *states) or not is_missing(row.cell(self._first[Column.SALE_DATE])):
            message = f"{row.place} is marked as sold or not yours to trade. Correct or remove it."
            yield section.row_error(row, message, "you do not hold it")
        if self._plan.counts and currency_of(cell := row.cell(self._plan.amount)):
            message = f"{row.place}: {cell} is a sum of money. Write the number of shares."
            yield LayoutError(
                message, "it is cash", **section.layout.plus("cash", self._names(row)[0])
            )
        if self._is_short(row):
            return
        side, column = row.cell(self._plan.side), self._plan.side or 0
        unknown = self._first[Column.SIDE] is not None and not (is_missing(side) or is_side(side))
        if unknown or (amount < 0 and says(vocab.LONG, side)):
            message = f"{row.place}: the side '{side}' does not go with {amount:g}."
            yield ignoring(column, f"{message} Write Long or Short.", "a minus marks every short")
        if amount < 0 or all_short:
            return
        for column in self._unexplained:
            if len(cell := row.cell(column)) > 1 and says(vocab.SHORT, cell):
                message = f"{row.place} says '{cell}' under '{section.header[column]}'."
                advice = "If that is a short sale, name the column 'Side'."
                yield ignoring(column, f"{message} {advice}", "it is not")
        negative = (re.match(r"[-(\u2212].*[1-9]", row.cell(at)) for at in self._weights)
        if any(negative) or any(value < 0 for value in values):
            yield section.row_error(
                row,
                f"{row.place} gives {amount:,.10g} a negative value or weight. If the position is "
                "short, put a minus before that number too.",
            )

    def _is_local(self, column: int) -> bool:
        return Column.LOCAL_VALUE in self._headings[column].ranks

    def _as_contract(self, row: Row, names: tuple[str, ...], caption: list[str]) -> tuple[str, ...]:
        """The names, or a name of its own for an option or a future under a stock's ticker."""
        classes = [*map(row.cell, self._classes)]
        terms = [cell for cell in classes if says(vocab.OPTION, cell)]
        terms += [cell for cell in map(row.cell, self._contract_terms) if _is_contract_term(cell)]
        terms += [name for name in names[1:] if says(vocab.OPTION_NAME, name)]
        if not (terms or vocab.FUTURE_CODE.fullmatch(names[0])):
            terms = [cell for cell in classes if says(vocab.FUTURE, cell)] or caption
        if not terms or is_contract_name(names[0]):
            return names
        return (" ".join([names[0], *terms]),)

    def _in_lots(self, row: Row) -> bool:
        unit = vocab.header_cell(row.cell(self._first[Column.UNIT]))
        return self._plan.measure == Column.LOTS or (
            self._plan.counts and Column.LOTS in unit.ranks
        )

    def _stated_currency(self, row: Row, column: int | None) -> str | None:
        """What the row's column of currencies says. Of several, each follows its own number."""
        columns = self._currencies
        own = column + 1 if column is not None and len(columns) > 1 else None
        cell = row.cell(own if own in columns else next(iter(columns), None))
        return None if is_missing(cell) else currency_code(cell) or currency_of_sign(cell)

    def _currency(self, row: Row, column: int | None, stated: str | None) -> str | None:
        """A number's currency: by its sign, its header or else `stated`. A code settles a $."""
        if column is None:
            return None
        found = [currency_of(row.cell(column)), self._headings[column].currency, stated]
        first = next(filter(None, found), None)
        return first and next((each for each in found if each in meanings(first)), first)

    def _value(self, row: Row, column: int, value: float, worth: float) -> Money:
        """A value with its currency. `worth` is the row's shares times its price, or NaN.

        A column of currencies may speak only of the price, while the value is the account's.
        """
        stated = self._stated_currency(row, column)
        ratio = abs(value / worth) if abs(worth) > 0 and value else math.nan
        if stated is None or len(self._currencies) > 1 or is_near(ratio, 1):
            pass
        elif is_near(ratio, 0.01):  # a price in pence or in percent
            stated = whole_unit(stated)[0]
        elif len(self._plan.values) == 1 and not self._is_local(column):
            elsewhere = self._named_currencies - {stated}
            stated = None if elsewhere or not math.isnan(ratio) else stated
        return Money(value, self._currency(row, column, stated))


def is_near(ratio: float, unit: float) -> bool:
    return abs(ratio / unit - 1) <= _PRICE_MOVE


def is_contract(names: tuple[str, ...], classes: Iterable[str]) -> bool:
    """Whether a row is an option or a future, which is priced by the share but not counted so."""
    return says(vocab.DERIVATIVE, *names[:1], *classes) or any(map(is_contract_name, names))


def _is_contract_term(cell: str) -> bool:
    """Whether a cell is an option's type, strike or expiry. A stock's row may have a zero."""
    return says(vocab.OPTION, cell) or cell in ("C", "P") or bool(re.search("[1-9]", cell))


def _or(number: float | None, default: float) -> float:
    return default if number is None or math.isnan(number) else number
