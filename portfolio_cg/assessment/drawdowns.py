"""Find the deepest falls of a portfolio's value, with their dates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

_MOST = 5


@dataclass(frozen=True)
class Drawdown:
    """`depth` is the share of the peak that was lost. `recovered` is None while the fall lasts."""

    peak: str
    trough: str
    recovered: str | None
    depth: float


def deepest_drawdowns(growth: "pd.Series[float]") -> tuple[Drawdown, ...]:
    """The deepest first. Each runs from a peak until that peak is reached again."""
    depths = np.asarray(1 - growth / growth.cummax())
    edges = np.flatnonzero(np.diff(depths > 0, prepend=False, append=False))
    falls = sorted(edges.reshape(-1, 2).tolist(), key=lambda rows: -depths[slice(*rows)].max())
    labels: list[str] = list(growth.index.astype(str))
    return tuple(
        Drawdown(
            labels[first - 1],
            labels[first + int(depths[first:end].argmax())],
            labels[end] if end < len(labels) else None,
            float(depths[first:end].max()),
        )
        for first, end in falls[:_MOST]
    )
