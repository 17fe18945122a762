"""Extract columns quickly from a long, regular table, by holding it as one block of bytes."""

import io
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.market.cells.numerals import MISSING

_LINE_END, _QUOTE = ord("\n"), ord('"')
_LINES_PER_BLOCK = 50_000
_LONGEST_CELL = 64


@dataclass(frozen=True)
class Packed:
    """A table's lines as bytes. `starts` locates each line, and `ends` each cell's end in it."""

    data: bytes
    separator: str
    starts: Indices
    ends: np.ndarray

    @classmethod
    def of(cls, records: Sequence[str], separator: str, width: int) -> "Packed | None":
        """Pack the records. None unless each has `width` cells, however its quotes are read."""
        blocks, starts, ends, size = [], [], [], 0
        for first in range(0, len(records), _LINES_PER_BLOCK):
            lines = records[first : first + _LINES_PER_BLOCK]
            blocks.append(("\n".join(lines) + "\n").encode())
            marks = _cell_ends(blocks[-1], ord(separator), len(lines), width)
            if marks is None:
                return None
            start = np.concatenate([[0], marks[:-1, -1] + 1])
            ends.append((marks - start[:, None]).astype(np.int32))
            starts.append(start + size)
            size += len(blocks[-1])
        data = b"".join([*blocks, b"\n" * _LONGEST_CELL])
        return cls(data, separator, np.concatenate(starts), np.concatenate(ends))

    def coded(self, column: int) -> tuple[Indices, list[str]] | None:
        """Each row's position among the column's distinct cells, as written; None for prose.

        Cells are compared eight bytes at a time, as integers, so no row becomes a string.
        """
        before = self.ends[:, column - 1] + 1 if column else 0
        starts, lengths = self.starts + before, self.ends[:, column] - before
        if lengths.max() > _LONGEST_CELL:
            return None
        words = sliding_window_view(np.frombuffer(self.data, np.uint8), 8).view("<u8")[:, 0]
        masks = np.array([2 ** (8 * count) - 1 for count in range(9)], dtype=np.uint64)
        codes = np.zeros(len(starts), dtype=np.intp)
        for skip in range(0, lengths.max(), 8):
            part, kinds = pd.factorize(words[starts + skip] & masks[np.clip(lengths - skip, 0, 8)])
            codes = pd.factorize(codes * len(kinds) + part)[0] if skip else part
        example = np.empty(codes.max() + 1, dtype=np.intp)
        example[codes] = np.arange(len(codes))
        spans = zip(starts[example].tolist(), lengths[example].tolist(), strict=True)
        return codes, [self.data[start : start + length].decode() for start, length in spans]

    def numbers(self, column: int, mark: str, blanks: Sequence[str]) -> Floats | None:
        """Bare or missing numbers; None if anything else is among them."""
        try:
            frame = pd.read_csv(
                io.BytesIO(self.data),
                sep=self.separator,
                header=None,
                usecols=[column],
                nrows=len(self.starts),
                skipinitialspace=True,
                skip_blank_lines=False,
                dtype=np.float64,
                decimal=mark,
                keep_default_na=False,
                na_values=[*MISSING, *blanks],
            )
        except (ValueError, OverflowError):
            return None
        values = frame[column].to_numpy(copy=True)
        return None if np.isinf(values).any() else values


def _cell_ends(data: bytes, separator: int, lines: int, width: int) -> Indices | None:
    letters = np.frombuffer(data, dtype=np.uint8)
    marks = np.flatnonzero((letters == separator) | (letters == _LINE_END))
    if b'"' in data:
        quotes = np.flatnonzero(letters == _QUOTE)
        if not np.isin(letters[quotes[::2] - 1], (separator, _LINE_END, _QUOTE)).all():
            return None  # a quote within a cell, as for inches, opens nothing
        marks = marks[np.searchsorted(quotes, marks) % 2 == 0]
    regular = bytes(letters[marks]) == bytes([*[separator] * (width - 1), _LINE_END]) * lines
    return marks.reshape(lines, width) if regular else None
