"""Decide which columns of a table of positions give the names, amounts, prices and values."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from portfolio_cg.errors import InputError, LayoutError
from portfolio_cg.market.cells import MARK_NAMES, currency_of, is_number
from portfolio_cg.market.holdings import vocabulary as vocab
from portfolio_cg.market.holdings.columns import COUNTS, LABELS, VALUES, Column
from portfolio_cg.market.holdings.layout import CONDITIONS
from portfolio_cg.market.holdings.sections import Section
from portfolio_cg.market.holdings.vocabulary import HeaderCell, says


@dataclass(frozen=True)
class HoldingsPlan:
    """How one table is read. The column `amount` says how much is held, in `measure`.

    `parts` are the columns that add to the amount or take from it, each with its sign.
    """

    section: Section
    measure: Column
    amount: int
    labels: tuple[int, ...]
    values: tuple[int, ...]
    price: int | None
    side: int | None
    parts: tuple[tuple[int, float], ...]

    @classmethod
    def of(cls, section: Section, measure: Column, amount: int) -> "HoldingsPlan":
        """Find the other columns. Where no header is known, the names are the first words."""
        others = [at for at in range(len(section.header)) if at != amount]
        labels = [at for at in section.columns(*LABELS) if at != amount]
        wordy = (at for at in others if not all(map(is_number, section.texts(at))))
        values = [amount] * (measure == Column.VALUE) + section.numeric(*VALUES)
        typed = (at for at in section.columns(Column.TYPE) if _shows_sides(section.texts(at)))
        signs = {Column.SHORT_SHARES: -1.0} if measure in COUNTS else {}
        if Column.FREE_SHARES in section.headings[amount].ranks:
            signs[Column.TIED_SHARES] = 1.0
        return cls(
            section,
            measure,
            amount,
            tuple(labels or [next(wordy, at) for at in others[:1]]),
            tuple(dict.fromkeys(values)),
            next(iter(section.numeric(Column.PRICE)), None),
            next(iter([*section.columns(Column.SIDE), *typed]), None),
            tuple((at, sign) for kind, sign in signs.items() for at in section.numeric(kind)),
        )

    @property
    def heading(self) -> HeaderCell:
        return self.section.headings[self.amount]

    @property
    def counts(self) -> bool:
        return self.measure in COUNTS

    def all(self, *meanings: Column | None) -> list[int]:
        return [column for column in self.section.columns(*meanings) if column != self.amount]

    def first(self, *meanings: Column) -> int | None:
        return next(iter(self.all(*meanings)), None)

    def with_marks(self, beside: list[Section], warnings: list[str]) -> "HoldingsPlan":
        """The plan with the decimal mark of each column that it reads."""
        columns = [self.amount, *dict(self.parts), *self.values, self.price]
        columns += [self.first(Column.MULTIPLIER), self.first(Column.LOT_SIZE)]
        wanted = dict.fromkeys(column for column in columns if column is not None)
        return replace(self, section=self.section.with_marks(wanted, beside, warnings))

    def columns_by_key(self) -> dict[str, list[int]]:
        """The columns that a layout can state, under its keys."""
        columns = {
            "name": [*self.labels],
            self.measure.name.lower(): [self.amount],
            "value": [*self.values],
            "price": [] if self.price is None else [self.price],
            "currency": self.all(Column.CURRENCY),
            "side": self.all(Column.SIDE)[:1],
        }
        return {key: each for key, each in columns.items() if each}

    def layout_keys(self) -> dict[str, Any]:
        """The keys of a layout that repeat this plan."""
        keys: dict[str, Any] = {}
        if len(marks := set(self.section.marks.values())) == 1:
            keys["decimal"] = MARK_NAMES[marks.pop()]
        for key, columns in self.columns_by_key().items():
            references = list(map(self.section.reference, columns))
            keys[key] = references if len(columns) > 1 else references[0]
        return keys

    def check(self) -> None:
        """Refuse a table whose amounts could mean something else."""
        section, place, title = self.section, self.section.top.place, self.heading.text
        stated, key = self.measure in section.stated, self.measure.name.lower()

        def restated(key: str) -> dict[str, Any]:
            return {} if stated else {key: section.reference(self.amount)}

        if not self.labels:
            raise InputError(f"{place} has no column that names the assets. Add one.")
        alike = [each for each in section.headings if each.ranks == self.heading.ranks]
        rivals = sum(each.currency == self.heading.currency for each in alike) > 1
        if rivals and self.heading.ranks and not stated:
            message = f"{place} has several columns like '{title}'. Keep the one you hold."
            raise LayoutError(message, f"that is column {self.amount + 1}", **restated(key))
        unclear = re.search(r"\d", self.heading.remark) or says(vocab.SCALED_TITLE, *section.titles)
        if unclear and section.layout.scale is None:
            raise LayoutError(
                f"{place}: the unit of '{title}' is not clear. State it in the header alone, as "
                "in 'Shares', 'Shares (thousands)' or 'Lots'.",
                "it is thousands",
                scale=1000,
            )
        in_percent = self.measure != Column.WEIGHT and section.is_percent(self.amount)
        if in_percent or (self.counts and all(map(currency_of, section.texts(self.amount)))):
            fault, fitting = ("is in percent", "weight") if in_percent else ("holds money", "value")
            way = (
                f"The layout gives it as {key}: change that key to"
                if stated
                else "Name that column"
            )
            raise LayoutError(
                f"{place}: '{title}' {fault}. {way} '{fitting}'.", **restated(fitting)
            )

    def warnings(self) -> Iterator[str]:
        """Name whatever might qualify the amounts and is not used."""
        section, place, title = self.section, self.section.top.place, self.heading.text
        if self.heading.remark and not section.layout.scale:
            yield f"{place}: '{title}' is read as if it had no remark in brackets."
        rival = Column.SHARES if self.counts else Column.AMOUNT
        for column in () if self.measure in section.stated else self.all(None, rival):
            each, texts = section.headings[column], section.texts(column)
            quantity = (
                {*each.ranks} == {rival} if each.ranks else says(vocab.OF_QUANTITIES, each.text)
            )
            alike = self.measure == Column.WEIGHT and says(vocab.OF_WEIGHTS, each.text)
            whole = not (self.counts or each.ranks) and all(map(str.isdecimal, texts))
            differs = (quantity or alike or whole) and texts != section.texts(self.amount)
            if differs and re.search("[1-9]", "".join(texts)) and each.text:
                unused = f"{place}: '{title}' is counted, and '{each.text}' is not."
                keys = {(key := section.fitting_key(column)): section.reference(column)}
                yield section.layout.message(LayoutError(unused, f"that {CONDITIONS[key]}", **keys))


def _shows_sides(texts: list[str]) -> bool:
    """Whether the cells of a column such as Type say Long and Short. A lone S may be a stock."""
    shorts = [text for text in set(texts) if says(vocab.SHORT, text)]
    return any(len(text) > 1 for text in shorts) or (bool(shorts) and says(vocab.LONG, *texts))
