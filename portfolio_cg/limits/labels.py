"""Find assets by the labels that limits and holdings give them."""

import struct
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from itertools import compress
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.errors import InputError, suggestion
from portfolio_cg.market import match_names


class Labels:
    """The assets' positions by label. An inexact label is matched as names in a user's file are."""

    def __init__(self, assets: pd.Index) -> None:
        self.assets = assets
        self._numbered = isinstance(assets, pd.RangeIndex) and (assets.start, assets.step) == (0, 1)

    @cached_property
    def _by_label(self) -> dict[Any, int]:
        return dict(zip(self.assets.tolist(), range(len(self.assets)), strict=True))

    def positions(self, labels: "Collection[Any] | pd.Index", where: str) -> Indices:
        found = self._exact_positions([labels])
        if found is None:
            found = match_names(labels, self.assets)
            for label in compress(labels, found < 0):
                raise InputError(
                    f"'{label}' in {where} is not among the assets in use. "
                    f"{suggestion(label, self.assets)}"
                )
        return found

    def distinct_positions(self, labels: Collection[Any], where: str) -> Indices:
        found = self.positions(labels, where)
        if len(repeated := self.assets[np.bincount(found, minlength=len(self.assets)) > 1]):
            raise InputError(f"{repeated[0]} stands twice in {where}, in two spellings. Keep one.")
        return found

    def memberships(self, groups: Mapping[str, Collection[Any]]) -> Floats:
        """A row for each group, with a one for each member. The keys say where the groups stand."""
        rows = np.zeros((len(groups), len(self.assets)))
        found = self._exact_positions(groups.values())
        if found is None:
            for row, (where, members) in zip(rows, groups.items(), strict=True):
                row[self.positions(members, where)] = 1
        else:
            found += np.arange(0, rows.size, len(self.assets)).repeat([*map(len, groups.values())])
            rows.ravel()[found] = 1
        return rows

    def _exact_positions(self, lists: "Iterable[Collection[Any] | pd.Index]") -> Indices | None:
        """The positions of all the lists, end to end, or None unless every label is exact.

        Groups may list a million members between them, so no Python runs for each.
        """
        packed = bytearray()
        try:
            for labels in lists:
                packed += struct.pack(f"{len(labels)}n", *self._numbers(labels))
        except (KeyError, TypeError, struct.error):
            return None
        found = np.frombuffer(packed, np.intp)
        return None if np.count_nonzero(found.view(np.uintp) >= len(self.assets)) else found

    def _numbers(self, labels: "Collection[Any] | pd.Index") -> Iterable[int]:
        if self._numbered:
            return labels
        if len(labels) < 2:  # of which `itemgetter` makes no tuple
            return [self._by_label[label] for label in labels]
        found: tuple[int, ...] = itemgetter(*labels)(self._by_label)
        return found

    def spread(self, amounts: "Mapping[Any, float] | pd.Series[float]", where: str) -> Floats:
        """The amounts as one number an asset, with zero for assets that are not listed."""
        given = amounts if isinstance(amounts, dict) else dict(amounts.items())
        values = np.zeros(len(self.assets))
        values[self.distinct_positions(given, where)] = np.fromiter(
            given.values(), float, len(given)
        )
        return values
