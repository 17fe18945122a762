"""Find a column's decimal mark, by one rule for every kind of file."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from portfolio_cg.errors import LayoutError, option
from portfolio_cg.market.cells.conventions import DECIMAL_MARKS
from portfolio_cg.market.cells.layout import Layout
from portfolio_cg.market.cells.numerals import is_ambiguous, proven_marks, read_number, written
from portfolio_cg.market.cells.sheets import Sheet
from portfolio_cg.market.vocabulary import is_foreign
from portfolio_cg.severity import grave, minor

MARK_NAMES = {".": "point", ",": "comma"}
Blocks = Callable[[], Iterable[Sequence[str]]]


@dataclass(frozen=True)
class DecimalRule:
    """The rule for one table. `beside` gives the cells of the table's other numbers.

    `of_prices` says that three decimals are usual, as they are not in a count of shares.
    """

    sheet: Sheet
    header: Sequence[str]
    beside: Callable[[], Iterable[str]]
    layout: Layout
    warnings: list[str]
    of_prices: bool = False

    def mark(self, sample: Sequence[str], blocks: Blocks | None = None) -> str | None:
        """The mark that is stated, or that some number proves; None if no cell has a mark.

        `sample` is the whole column, unless `blocks` gives that, a part at a time.
        """
        if self.layout.decimal:
            return DECIMAL_MARKS[self.layout.decimal]
        flag, blocks = self.layout.flags.decimal_mark, blocks or (lambda: [sample])
        proofs = list(islice(proven_marks(sample), None if flag else 1))
        ambiguous = sum(map(is_ambiguous, sample)) if flag else 0
        # Against the flag, one cell among many that fit it is a typing error and no proof.
        if flag in proofs or 0 < 4 * len(proofs) < ambiguous:
            return flag
        if proofs:
            return self._proven(proofs[0], bool(ambiguous))
        doubtful: set[str] = set()
        for cells in blocks():
            if re.search("[.,]", "".join(cells)):
                texts = dict.fromkeys(written(cells))
                if mark := next(proven_marks(texts), None):
                    return flag if ambiguous else self._proven(mark, False)
                doubtful.update(islice(filter(is_ambiguous, texts), 50))
        if not doubtful:
            return None
        if flag and not self.layout.flags.shared:
            return flag
        if len(beside := set(proven_marks(self.beside()))) == 1:
            return self._proven(beside.pop(), True)
        return self._unproven(sorted(doubtful), chain.from_iterable(blocks()))

    def _proven(self, mark: str, matters: bool) -> str:
        """Return a proven mark. Warn if the flag differs, seriously if that `matters`."""
        flags = self.layout.flags
        if flags.decimal_mark not in (None, mark):
            rank = grave if matters else minor if flags.shared else str
            self.warnings.append(
                rank(
                    f"{self.sheet.source} has numbers that can only have a decimal "
                    f"{MARK_NAMES[mark]}, so {option('decimal', flags.decimal)} is not applied."
                )
            )
        return mark

    def _unproven(self, doubtful: list[str], cells: Iterable[str]) -> str:
        """Choose a mark that no number proves. Only a plainly English file gets the point."""
        cell, flag, name = doubtful[0].strip(), self.layout.flags.decimal_mark, self.sheet.name
        point, comma = (f"{read_number(cell, mark):.10g}" for mark in ".,")
        european = self.sheet.separator == ";" or any(map(is_foreign, self.header))
        if "." in cell:
            # A program that prints three decimals prints them always: 950 beside 1.025 is suspect.
            suspect = any(re.fullmatch(r"\D*[1-9]\d*\D*", text) for text in cells)
            round_ends = len(doubtful) >= 3 and all(text.strip()[-1] in "05" for text in doubtful)
            usual = self.of_prices and not round_ends
        else:
            suspect, usual = self.sheet.separator != ",", False
        if flag and (european or suspect or not usual):
            return flag
        if european or suspect:
            raise LayoutError(
                f"{name}: '{cell}' can be {point} or {comma}, and no other number settles it. "
                f"Add {option('decimal', 'point')} for {point}, or {option('decimal', 'comma')} "
                f"for {comma}.",
                f"it is always {comma} in such files",
                decimal="comma",
            )
        if flag == ",":
            self.warnings.append(
                grave(
                    f"{name}: '{cell}' is read as {point}, and {option('decimal', 'comma')} is "
                    f"taken as meant for another file. If it is {comma}, say so in the layout."
                )
            )
        elif not usual:
            self.warnings.append(
                f"{name}: '{cell}' is read as {point}. If it is {comma}, add "
                f"{option('decimal', 'comma')}."
            )
        return "."
