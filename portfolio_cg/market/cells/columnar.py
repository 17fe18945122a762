"""Load Parquet and Arrow files as pandas frames, after checking their size in memory."""

import io
from collections.abc import Callable
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd

from portfolio_cg.errors import InputError
from portfolio_cg.market.cells.decoding import check_loaded_size
from portfolio_cg.market.cells.foreign import as_pandas

COLUMNAR_MARKS = (b"PAR1", b"ARROW1", b"\xff\xff\xff\xff")
_PARQUET, _ARROW_FILE, _ARROW_STREAM = COLUMNAR_MARKS
_CODEC_MARKS = (0xFD2FB528, 0x184D2204)  # how a block of Zstandard or of LZ4 begins
_CELL = 8  # bytes

Check = Callable[[int], None]
"""Refuses a table of this many bytes."""


def read_columnar(data: bytes, name: str) -> pd.DataFrame:
    """A Parquet or Arrow file, by whichever of pyarrow and polars is installed."""
    mark = next(filter(data.startswith, COLUMNAR_MARKS))
    check = partial(check_loaded_size, name, len(data))
    if mark != _PARQUET:
        check(_unpacked_buffers(data))
    for read in (_by_pyarrow, _by_polars):
        try:
            return as_pandas(read(io.BytesIO(data), mark, check))
        except ImportError:
            continue
        except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic in a Rust parser is no Exception
            cause = " ".join(str(error).split())[:200]
            raise InputError(f"{name} is damaged ({cause}). Save it again.") from error
    raise InputError(
        f"{name} is {'a Parquet' if mark == _PARQUET else 'an Arrow'} file, and reading one needs "
        "pyarrow. Run: pip install pyarrow"
    )


def _unpacked_buffers(data: bytes) -> int:
    """The size of an Arrow file's compressed buffers. Each has it just before the codec's mark."""
    words = np.frombuffer(data, "<u8", len(data) // 8)
    starts = words.view("<u4")[2::2]
    sizes = words[:-1][(starts == _CODEC_MARKS[0]) | (starts == _CODEC_MARKS[1])]
    return int(sizes[sizes < 2**44].sum())  # a larger one is a price that stands there by chance


def _by_pyarrow(stream: io.BytesIO, mark: bytes, check: Check) -> Any:
    """Load a file with pyarrow. Repeated texts are expanded only after their size is checked."""
    import pyarrow.ipc
    import pyarrow.parquet

    if mark == _PARQUET:
        file = pyarrow.parquet.ParquetFile(stream)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
        check(sum(max(_CELL * x.num_values, x.total_uncompressed_size) for x in chunks))
        texts = (x for x in chunks if x.physical_type == "BYTE_ARRAY" and x.has_dictionary_page)
        coded = list({x.path_in_schema for x in texts})
        schema = file.schema_arrow
        _check_delta_texts(file, [x for x in chunks if "DELTA_BYTE_ARRAY" in x.encodings], check)
        table = pyarrow.parquet.ParquetFile(stream, read_dictionary=coded).read()
    else:
        reader = pyarrow.ipc.open_file if mark == _ARROW_FILE else pyarrow.ipc.open_stream
        table = reader(stream).read_all()
        schema = table.schema
    check(_CELL * table.num_rows * table.num_columns)
    check(sum(_repeated_text(part) for column in table.columns for part in column.chunks))
    return table if table.schema.equals(schema) else table.cast(schema)


def _check_delta_texts(file: Any, chunks: list[Any], check: Check) -> None:
    """Count, a few rows at a time, the texts that are stored as changes to the one before."""
    if chunks:
        rows = 2**27 // max(x.total_uncompressed_size + 1 for x in chunks) + 1
        batches = file.iter_batches(rows, columns=list({x.path_in_schema for x in chunks}))
        for size in accumulate(batch.nbytes for batch in batches):
            check(size)


def _repeated_text(array: Any) -> int:
    """The bytes of the texts that an Arrow array holds as codes, once they are spelt out."""
    if not hasattr(array, "dictionary") or array.dictionary.type not in ("string", "binary"):
        return 0
    from pyarrow.compute import binary_length

    return int(binary_length(array.dictionary).take(array.indices).sum().as_py() or 0)


def _by_polars(stream: io.BytesIO, mark: bytes, check: Check) -> Any:
    import polars

    if mark == _ARROW_STREAM:
        scan = polars.read_ipc_stream(stream).lazy()
    else:
        scan = (polars.scan_parquet if mark == _PARQUET else polars.scan_ipc)(stream)
    check(_CELL * scan.select(polars.len()).collect().item() * len(scan.collect_schema()))
    table = scan.collect()  # polars holds a repeated text once
    kinds = (polars.String, polars.Categorical, polars.Enum)
    texts = (column.cast(polars.String) for column in table if column.dtype in kinds)
    check(sum(int(column.str.len_bytes().cast(polars.Int64).sum()) for column in texts))
    return table
