"""Find assets by the labels that limits and holdings give them."""

from array import array
from collections.abc import Collection, Mapping
from functools import cached_property
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.errors import InputError, suggestion


class Labels:
    """Files hold text, so `"7"` also finds the column numbered 7."""

    def __init__(self, assets: pd.Index) -> None:
        self.assets = assets
        self._numbered = isinstance(assets, pd.RangeIndex) and (assets.start, assets.step) == (0, 1)

    @cached_property
    def _by_label(self) -> dict[Any, int]:
        return dict(zip(self.assets.tolist(), range(len(self.assets)), strict=True))

    @cached_property
    def _by_text(self) -> dict[str, int]:
        return {str(asset): position for asset, position in self._by_label.items()}

    def positions(self, labels: "Collection[Any] | pd.Index", where: str) -> Indices:
        try:
            return self._exact_positions(labels)
        except (KeyError, TypeError, OverflowError):
            return np.array([self._position(label, where) for label in labels], dtype=np.intp)

    def _exact_positions(self, labels: "Collection[Any] | pd.Index") -> Indices:
        """Groups may list a hundred thousand members between them, so no Python runs for each."""
        if not self._numbered:
            found = itemgetter(*labels)(self._by_label)
            return np.array(array("q", found), dtype=np.intp)
        numbers = np.array(array("q", labels), dtype=np.intp)
        if len(numbers) and numbers.view(np.uintp).max() >= len(self.assets):  # or below zero
            raise KeyError
        return numbers

    def _position(self, label: object, where: str) -> int:
        if str(label) not in self._by_text:
            raise InputError(
                f"'{label}' in {where} is not among the assets in use. "
                f"{suggestion(label, self.assets)}"
            )
        return self._by_text[str(label)]

    def spread(self, amounts: "Mapping[Any, float] | pd.Series[float]", where: str) -> Floats:
        """The amounts as one number an asset, with zero for assets that are not listed."""
        given = amounts if isinstance(amounts, dict) else dict(amounts.items())
        values = np.zeros(len(self.assets))
        values[self.positions(given, where)] = np.fromiter(given.values(), float, len(given))
        return values
