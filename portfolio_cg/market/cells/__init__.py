"""Turn a file's bytes into sheets of cells, and a cell into a number, for every kind of reader.

The readers of prices and of holdings share `Sheet`, the `DecimalRule` that finds a column's decimal
mark, and `Reading`, which reports how a file was read. `Conventions` holds the flags for reading,
and `Layout` the keys that the user can state about any file. `typed` reads the numbers in flags.

An unusual file is answered by a layout. Only a common form earns a new rule of detection, since
each rule can misread some other file. To refuse a file, raise `LayoutError` with the keys that
would settle it and the condition under which they are right. `Layout.advising` adds them to the
message, as TOML at the command line and as `layout=` in Python.
"""

from typing import TYPE_CHECKING

from portfolio_cg.lazy import lazy_names
from portfolio_cg.market.cells.columnar import COLUMNAR_MARKS, read_columnar
from portfolio_cg.market.cells.conventions import Conventions
from portfolio_cg.market.cells.decimals import MARK_NAMES, DecimalRule
from portfolio_cg.market.cells.decoding import Source, read_bytes, read_text, source_name
from portfolio_cg.market.cells.foreign import as_pandas, is_frame
from portfolio_cg.market.cells.layout import (
    SEPARATORS,
    Layout,
    NameOrNumber,
    choice_key,
    column_reference,
    is_count,
    is_name_or_number,
    layout_as_toml,
    layout_key,
)
from portfolio_cg.market.cells.numerals import (
    StoredNumber,
    currency_of,
    is_ambiguous,
    is_event,
    is_missing,
    is_number,
    proven_marks,
    read_number,
    read_plain_numbers,
    written,
)
from portfolio_cg.market.cells.readings import Reading, TableReading
from portfolio_cg.market.cells.sheets import MAX_CELLS, Sheet, cell_text, joined, sheets_in, spread
from portfolio_cg.market.cells.typed import read_money, read_ratio

__all__ = [
    "COLUMNAR_MARKS",
    "MARK_NAMES",
    "MAX_CELLS",
    "SEPARATORS",
    "Conventions",
    "DecimalRule",
    "Layout",
    "NameOrNumber",
    "Packed",
    "Reading",
    "Sheet",
    "Source",
    "StoredNumber",
    "TableReading",
    "as_pandas",
    "cell_text",
    "choice_key",
    "column_reference",
    "currency_of",
    "is_ambiguous",
    "is_count",
    "is_event",
    "is_frame",
    "is_missing",
    "is_name_or_number",
    "is_number",
    "joined",
    "layout_as_toml",
    "layout_key",
    "proven_marks",
    "read_bytes",
    "read_columnar",
    "read_money",
    "read_number",
    "read_plain_numbers",
    "read_ratio",
    "read_text",
    "sheets_in",
    "source_name",
    "spread",
    "written",
]

if TYPE_CHECKING:
    from portfolio_cg.market.cells.packed import Packed
else:
    __getattr__ = lazy_names(__name__, {"packed": ("Packed",)})
