"""A long, regular table as one block of bytes, whose columns a C parser can take out."""

import io
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.market.tables.numerals import MISSING

_LINE_END, _QUOTE = ord("\n"), ord('"')
_LINES_PER_CHECK = 100_000


@dataclass(frozen=True)
class Packed:
    data: bytes
    separator: str

    @classmethod
    def of(cls, records: list[str], separator: str, width: int) -> "Packed | None":
        """None unless every record has `width` cells, however its quotes are read."""
        blocks = []
        for start in range(0, len(records), _LINES_PER_CHECK):
            lines = records[start : start + _LINES_PER_CHECK]
            blocks.append("\n".join([*lines, ""]).encode())
            if not _is_regular(blocks[-1], ord(separator), len(lines), width):
                return None
        return cls(b"".join(blocks), separator)

    def coded(self, column: int) -> tuple[Indices, list[str]]:
        """Each row's position among the column's distinct texts, in order of appearance."""
        # Not as categories, which pandas would turn into numbers: 0700 is a name.
        codes, used = pd.factorize(self._column(column, dtype=object, na_filter=False).to_numpy())
        merged, texts = pd.factorize(np.array([text.strip() for text in used], dtype=object))
        return merged[codes], list(texts)

    def numbers(self, column: int, mark: str) -> Floats | None:
        """Bare or missing numbers; None if anything else is among them."""
        try:
            cells = self._column(
                column, dtype=np.float64, decimal=mark, keep_default_na=False, na_values=MISSING
            )
        except (ValueError, OverflowError):
            return None
        values = cells.to_numpy(copy=True)
        return None if np.isinf(values).any() else values

    def _column(self, column: int, **options: Any) -> pd.Series:
        frame = pd.read_csv(
            io.BytesIO(self.data),
            sep=self.separator,
            header=None,
            usecols=[column],
            skipinitialspace=True,
            skip_blank_lines=False,
            **options,
        )
        return pd.Series(frame[column])


def _is_regular(data: bytes, separator: int, lines: int, width: int) -> bool:
    letters = np.frombuffer(data, dtype=np.uint8)
    marks = letters[(letters == separator) | (letters == _LINE_END) | (letters == _QUOTE)]
    if b'"' in data:
        quotes = marks == _QUOTE
        if (np.logical_xor.accumulate(quotes) & ~quotes).any():  # a quoted separator
            return False
        marks = marks[~quotes]
    return bytes(marks) == bytes([*[separator] * (width - 1), _LINE_END]) * lines
