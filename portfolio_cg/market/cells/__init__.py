"""A file's bytes to sheets of cells, and a cell to a number. It knows nothing of layouts.

`Conventions` settles what a file leaves ambiguous. `typed` reads flags by the rules for cells.
"""

from typing import TYPE_CHECKING

from portfolio_cg.lazy import lazy_names
from portfolio_cg.market.cells.conventions import Conventions
from portfolio_cg.market.cells.decoding import Source, read_bytes, read_text, source_name
from portfolio_cg.market.cells.foreign import COLUMNAR_MARKS, as_pandas, is_frame, read_columnar
from portfolio_cg.market.cells.numerals import (
    currency_of,
    is_ambiguous,
    is_event,
    is_missing,
    is_number,
    proven_marks,
    read_number,
    read_plain_numbers,
)
from portfolio_cg.market.cells.sheets import MAX_CELLS, Sheet, cell_text, joined, sheets_in, spread
from portfolio_cg.market.cells.typed import read_ratio, read_sum

__all__ = [
    "COLUMNAR_MARKS",
    "MAX_CELLS",
    "Conventions",
    "Packed",
    "Sheet",
    "Source",
    "as_pandas",
    "cell_text",
    "currency_of",
    "is_ambiguous",
    "is_event",
    "is_frame",
    "is_missing",
    "is_number",
    "joined",
    "proven_marks",
    "read_bytes",
    "read_columnar",
    "read_number",
    "read_plain_numbers",
    "read_ratio",
    "read_sum",
    "read_text",
    "sheets_in",
    "source_name",
    "spread",
]

if TYPE_CHECKING:
    from portfolio_cg.market.cells.packed import Packed
else:
    __getattr__ = lazy_names(__name__, {"packed": ("Packed",)})
