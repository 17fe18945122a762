"""List the files of tables in a folder, and name an asset after its file."""

import os
import re
from pathlib import Path

import pandas as pd

from portfolio_cg.errors import InputError, listing
from portfolio_cg.market.cells import Source, source_name

_SUFFIXES = r"(?i)(?:\.(?:csv|tsv|txt|xls[xmb]?|ods|parquet|pq|feather|arrows?|gz|zip))+$"
_NOTES = r"(?i)(?:readme|licen[cs]e)\.txt|.*\.units\.json"


def stem_of(source: Source | pd.DataFrame) -> str:
    """The name of an asset that its table does not name."""
    if isinstance(source, pd.DataFrame) or source == "-":
        return "asset"
    return re.sub(_SUFFIXES, "", Path(source).name) or "asset"


def files_of(source: Source, warnings: list[str]) -> list[Source]:
    """A file itself, or the tables directly in a folder. What else is there is named."""
    if source == "-" or not os.path.isdir(source):  # noqa: PTH112 (it never raises)
        return [source]
    name = source_name(source)
    try:
        paths = sorted(Path(source).iterdir())
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}.") from error
    paths = [path for path in paths if not path.name.startswith((".", "~$"))]
    paths = [path for path in paths if not re.fullmatch(_NOTES, path.name)]
    tables = {path for path in paths if re.search(_SUFFIXES, path.name) and path.is_file()}
    others = [path.name for path in paths if path not in tables]
    skipped = f"Subfolders and other files are read only when named: {listing(others, 4)}."
    if not tables:
        raise InputError(
            f"{name} holds no table: no .csv, .txt, .xlsx, .parquet or the like."
            + f" {skipped}" * bool(others)
        )
    if others:
        warnings.append(f"{name} is read in part. {skipped}")
    return [path for path in paths if path in tables]
