"""Convert polars and Arrow frames to pandas. Neither library is required."""

from typing import Any

import pandas as pd


def is_frame(data: object) -> bool:
    """Whether this is a frame or a labelled column, of pandas, polars or Arrow."""
    hooks = ("to_pandas", "__arrow_c_stream__")
    foreign = any(hasattr(type(data), hook) for hook in hooks) or _is_polars(data)
    return isinstance(data, pd.DataFrame | pd.Series) or foreign


def as_pandas(data: Any) -> pd.DataFrame:
    """Convert anything that `is_frame` accepts. A pandas frame is returned as it is."""
    if _is_polars(data):
        return _from_polars(data)
    if not isinstance(data, pd.DataFrame | pd.Series):
        if not hasattr(data, "to_pandas"):
            import pyarrow

            data = pyarrow.table(data)
        data = data.to_pandas()
    return data.to_frame() if isinstance(data, pd.Series) else data


def _is_polars(data: object) -> bool:
    return type(data).__module__.startswith("polars.") and hasattr(data, "null_count")


def _from_polars(data: Any) -> pd.DataFrame:
    """Convert a polars frame column by column, since its own conversion needs pyarrow."""
    data = data.collect() if hasattr(data, "collect") else data
    columns = {}
    for column in data.get_columns() if hasattr(data, "get_columns") else [data]:
        values = column.to_numpy()
        if zone := getattr(column.dtype, "time_zone", None):
            values = pd.DatetimeIndex(values, tz="UTC").tz_convert(zone)
        columns[column.name] = values if values.ndim == 1 else list(values)
    return pd.DataFrame(columns)
