"""Read and check numbers that the user gives by asset, such as an index's weights."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, listing, option
from portfolio_cg.limits import fraction, table
from portfolio_cg.market import Conventions, Holdings, match_names, read_statement

ByAsset: TypeAlias = "Mapping[Any, float] | pd.Series[float]"


def numbers_by_asset(values: object, name: str) -> dict[Any, float]:
    return {key: fraction(x, f"{name}.{key}") for key, x in table(values, name).items()}


def read_weights(path: str, conventions: Conventions, warnings: list[str]) -> Holdings:
    """From a list of weights or values, or from a fund's or a broker's export."""
    weights = read_statement(path, conventions, prefer_weights=True).holdings(None)
    warnings += weights.warnings
    return weights


def checked_weights(given: object, name: str) -> dict[Any, float]:
    """The weights that are not zero."""
    if isinstance(given, Holdings):
        if given.kind != "weight":
            raise InputError(
                f"{option(name)} is in shares, and needs weights. Give asset,weight or asset,value."
            )
        given = given.amounts
    weights = {asset: w for asset, w in numbers_by_asset(given, name).items() if w}
    if not weights:
        raise InputError(f"{option(name)} has no weights. Give at least one asset a weight.")
    return weights


def one_for_each(given: Mapping[Any, float], assets: pd.Index, name: str, noun: str) -> Floats:
    """Each asset's number. Those of other assets are passed over."""
    positions = match_names(assets, given)
    if (positions < 0).any():
        raise InputError(
            f"{option(name)} has no {noun} for {listing(assets[positions < 0])}. Give one for "
            "every asset, or leave those assets out."
        )
    return np.array(list(given.values()), dtype=float)[positions]
