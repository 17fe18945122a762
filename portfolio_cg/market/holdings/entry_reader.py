"""Tell what each row of a table of positions is, and read its figures."""

import math
import re

from portfolio_cg.errors import InputError
from portfolio_cg.market.cells import currency_of, is_missing, is_number
from portfolio_cg.market.holdings import vocabulary as vocab
from portfolio_cg.market.holdings.columns import Column
from portfolio_cg.market.holdings.entries import Entry, Kind, no_amount
from portfolio_cg.market.holdings.layout import Layout, is_side
from portfolio_cg.market.holdings.matching import is_contract_name
from portfolio_cg.market.holdings.numbers import Numbers
from portfolio_cg.market.holdings.sections import Row
from portfolio_cg.market.holdings.vocabulary import currency_code, says
from portfolio_cg.market.vocabulary import asset_name

_LARGEST = 1e18


class EntryReader:
    def __init__(self, layout: Layout, numbers: Numbers) -> None:
        self._layout, self._numbers = layout, numbers
        self._headings = layout.section.headings
        self._labels, self._side, self._parts = layout.labels(), layout.side(), layout.parts()
        self._values = layout.numeric(Column.VALUE, Column.LOCAL_VALUE)
        if layout.measure == Column.VALUE:
            self._values = list(dict.fromkeys([layout.amount, *self._values]))
        self._price = next(iter(layout.numeric(Column.PRICE)), None)
        self._first = {meaning: layout.first(meaning) for meaning in Column}
        self._types = layout.all(Column.TYPE)
        self._classes = layout.all(Column.ASSET_CLASS, Column.TYPE)
        self._option_terms = layout.all(Column.OPTION_TERM)
        self._weights = layout.numeric(Column.WEIGHT) if layout.counts else []
        self._flags = [
            c for c, title in enumerate(layout.section.header) if says(vocab.OF_SHORTS, title)
        ]
        self._has_sides = bool(layout.all(Column.SIDE))
        known = {*self._labels, self._side, *layout.all(Column.TAX_TERM, Column.OTHER)}
        self._unexplained = [at for at in range(len(self._headings)) if at not in known]

    def read(self) -> list[Entry]:
        section, entries = self._layout.section, []
        all_short = any(len(name) > 1 and says(vocab.SHORT, name) for name in section.names)
        for row in section.rows:
            if self._is_caption(row):
                if says(vocab.CLOSED, *row.filled):
                    raise InputError(f"{row.place} begins rows that are not held. Remove them.")
                all_short = says(vocab.SHORT, *row.filled)
                entries.append(Entry(row, Kind.NOTE, ()))
            else:
                entries.append(self._entry(row, all_short))
        return entries

    def _is_caption(self, row: Row) -> bool:
        """A lone cell that is no ticker: a note, or the name of the group of rows below it."""
        cells = list(filter(None, row.cells))
        if len(cells) > 1 or is_number(cells[0]):
            return False
        grouping = len(cells[0]) > 3 and (is_side(cells[0]) or says(vocab.CAPTION, cells[0]))
        return grouping or " " in cells[0] or cells[0].endswith(":") or not self._names(row)

    def _names(self, row: Row) -> tuple[str, ...]:
        """NA is a ticker, and not a missing one."""
        cells = (row.cell(column) for column in self._labels)
        return tuple(asset_name(cell) for cell in cells if cell == "NA" or not is_missing(cell))

    def _entry(self, row: Row, all_short: bool) -> Entry:
        names, layout = self._names(row), self._layout
        layout.section.check_width(row)
        if says(vocab.CREDIT_LINE, *names):
            return Entry(row, Kind.NOTE, names)
        if len(row.cells) <= max(layout.amount, self._price or 0, *self._values):
            return self._short_row(row, names)
        if self._numbers.read_if_number(row, layout.amount) is None:
            if ":" in row.filled[0] or says(vocab.TOTAL, *names):
                return Entry(row, Kind.NOTE, names)
            if says(vocab.CASH, *names):
                return self._short_row(row, names)
        amount = self._scaled(row, layout.amount)
        for column, sign in self._parts:
            if part := abs(_or(self._scaled(row, column), 0)):
                amount = _or(amount, 0) + sign * part
        values = tuple(self._scaled(row, column) for column in self._values)
        price = _or(self._numbers.read_if_number(row, self._price), math.nan)
        kind = self._kind(row, names, amount, next(iter(values), math.nan), price)
        if kind == Kind.POSITION and amount:
            self._check_open(row)
            amount = -abs(amount) if self._is_short(row, amount) or all_short else amount
            self._check_sign(row, amount, values)
            names = self._as_option(row, names)
        stated = currency_code(row.cell(self._first[Column.CURRENCY]))
        return Entry(
            row,
            kind,
            names,
            amount,
            values,
            price,
            size=_or(self._numbers.read_if_number(row, self._first[Column.MULTIPLIER]), 1),
            in_lots=self._in_lots(row) and kind == Kind.POSITION,
            lot=self._numbers.read(row, self._first[Column.LOT_SIZE]),
            account=row.cell(self._first[Column.ACCOUNT]),
            currency=self._currency(row, next(iter(self._values), layout.amount)) or stated,
            price_currency=self._currency(row, self._price) or stated or self._local_currency(row),
        )

    def _short_row(self, row: Row, names: tuple[str, ...]) -> Entry:
        """A row that does not fill the columns: 'Cash balance, 900' is clear, a position is not."""
        numbers = [column for column, cell in enumerate(row.cells) if is_number(cell)]
        label = next(iter(row.filled), "")
        for meaning, kind in ((vocab.CASH, Kind.CASH), (vocab.TOTAL, Kind.TOTAL)):
            if says(meaning, label) and len(numbers) == 1 and self._layout.measure != Column.WEIGHT:
                value = self._numbers.read(row, numbers[0])
                currency = currency_of(row.cell(numbers[0]))
                return Entry(row, kind, (label,), values=(value,), currency=currency)
        if says(vocab.TOTAL, label) or ":" in label or (row.after_blank and " " in label):
            return Entry(row, Kind.NOTE, names)
        if not numbers:
            raise no_amount(row, label)
        raise InputError(
            f"{row.place} has {len(row.cells):,} cells where {len(self._headings):,} are expected. "
            "If the file is not cut short, add a separator for each empty cell."
        )

    def _scaled(self, row: Row, column: int) -> float:
        number = self._numbers.read(row, column) * self._headings[column].scale
        if abs(number) > _LARGEST:
            raise InputError(
                f"{row.place}: {row.cell(column)} is too large to work with. Check it."
            )
        return number

    def _kind(
        self, row: Row, names: tuple[str, ...], amount: float, value: float, price: float
    ) -> Kind:
        """Names alone do not tell: TOTAL and CASH are tickers too, but those have a price."""
        counted = self._layout.counts and not math.isnan(amount)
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
        no_security = not counted or at_par or unpriced or (coded and (classed or named))
        swept = bool(names) and names[0].endswith("**")  # the mark of the fund that holds the cash
        if no_security and (classed or named or swept or says(vocab.MONEY, *names)):
            return Kind.CASH
        if not names:
            return Kind.TOTAL if row.has_number else Kind.NOTE
        if math.isnan(amount) and " " in names[0] and not row.has_number:
            return Kind.NOTE
        if math.isnan(amount):
            raise no_amount(row, names[0])
        return Kind.POSITION

    def _check_open(self, row: Row) -> None:
        states = map(row.cell, self._types)
        if says(vocab.CLOSED, *states) or not is_missing(row.cell(self._first[Column.SALE_DATE])):
            raise InputError(
                f"{row.place} is marked as sold or not yours to trade. Remove the row, or if you "
                "hold it, empty the cell that says so."
            )

    def _is_short(self, row: Row, amount: float) -> bool:
        side = row.cell(self._side)
        if says(vocab.SHORT, side) or says(vocab.YES, *map(row.cell, self._flags)):
            return True
        if (self._has_sides and not (is_missing(side) or is_side(side))) or (
            amount < 0 and says(vocab.LONG, side)
        ):
            raise InputError(
                f"{row.place}: the side '{side}' does not go with {amount:g}. Write Long or Short."
            )
        for column in self._unexplained if amount > 0 else ():
            if len(row.cell(column)) > 1 and says(vocab.SHORT, row.cell(column)):
                raise InputError(
                    f"{row.place} says '{row.cell(column)}' under '{self._headings[column].text}'. "
                    "If that is a short sale, name the column 'Side'; if not, name it 'Term'."
                )
        return False

    def _check_sign(self, row: Row, amount: float, values: tuple[float, ...]) -> None:
        """Some brokers mark a short position only by its value or its weight."""
        weights = (_or(self._numbers.read_if_number(row, at), 0) for at in self._weights)
        if amount > 0 and any(figure < 0 for figure in (*values, *weights)):
            raise InputError(
                f"{row.place} gives {amount:,.10g} a negative value or weight. If the position is "
                "short, put a minus before that number too."
            )

    def _as_option(self, row: Row, names: tuple[str, ...]) -> tuple[str, ...]:
        """An option under the ticker of its stock gets a name of its own."""
        terms = [cell for cell in map(row.cell, self._classes) if says(vocab.OPTION, cell)]
        terms += [cell for cell in map(row.cell, self._option_terms) if _is_option_term(cell)]
        if not terms or is_contract_name(names[0]):
            return names
        return (" ".join([names[0], *terms]),)

    def _local_currency(self, row: Row) -> str | None:
        return self._currency(row, self._first[Column.LOCAL_VALUE])

    def _in_lots(self, row: Row) -> bool:
        unit = vocab.heading(row.cell(self._first[Column.UNIT]))
        return self._layout.measure == Column.LOTS or (
            self._layout.counts and Column.LOTS in unit.ranks
        )

    def _currency(self, row: Row, column: int | None) -> str | None:
        """A bare $ is not stated: it is the sign of many currencies."""
        if column is None:
            return None
        cell = row.cell(column)
        return self._headings[column].currency or (None if "$" in cell else currency_of(cell))


def _is_option_term(cell: str) -> bool:
    """A stock's row may fill the column with a zero."""
    return says(vocab.OPTION, cell) or cell in ("C", "P") or bool(re.search("[1-9]", cell))


def _or(number: float | None, default: float) -> float:
    return default if number is None or math.isnan(number) else number
