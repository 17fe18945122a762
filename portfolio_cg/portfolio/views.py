"""Blend views on a few assets with the market's implied returns, by Black and Litterman."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, option, suggestion
from portfolio_cg.limits import Labels, fraction
from portfolio_cg.market import read_asset_table
from portfolio_cg.risk import MarketIndex, RiskModel, operator_of

_RISK_AVERSION = 2.5
_COLUMNS = ("asset", "return", "versus", "confidence", "note")


class View(NamedTuple):
    """`asset` returns `annual_return`, or beats `versus` by that much."""

    asset: object
    annual_return: float
    versus: object | None
    confidence: float


def checked_views(given: Any) -> tuple[View, ...]:
    """From a file, a frame or a list of rows, or from returns by asset."""
    if isinstance(given, str | os.PathLike):
        given = read_asset_table(given, repeats=True)
    if isinstance(given, pd.DataFrame):
        listed = "asset" in map(_column_name, given.columns)
        given = (given if listed else given.rename_axis("asset").reset_index()).to_dict("records")
    elif isinstance(given, Mapping | pd.Series):
        given = [{"asset": asset, "return": value} for asset, value in given.items()]
    if not (isinstance(given, Sequence) and given and all(isinstance(x, Mapping) for x in given)):
        raise InputError(
            f"{option('views')} needs at least one row, such as "
            "{'asset': 'UNVR', 'return': '8%', 'confidence': '50%'}."
        )
    return tuple(map(_view, given))


def _column_name(header: object) -> str:
    name = str(header).casefold().replace("(%)", "").strip(" %")
    return {"expected return": "return", "vs": "versus"}.get(name, name)


def _view(row: Mapping[Any, Any]) -> View:
    for header, cell in row.items():
        if _column_name(header) not in _COLUMNS:
            raise InputError(f"The views have a column '{header}'. {suggestion(header, _COLUMNS)}")
        if pd.api.types.is_list_like(cell) and not isinstance(cell, tuple):  # a tuple is a label
            raise InputError(f"A view has several values under '{header}'. Give one in each view.")
    cells = {_column_name(header): x for header, x in row.items() if not (pd.isna(x) or x == "")}
    asset, versus = cells.get("asset"), cells.get("versus")
    if asset is None or "return" not in cells:
        raise InputError(f"Each view needs an asset and a return, and one has only {cells}.")
    confidence = fraction(cells.get("confidence", 0.5), f"The confidence in {asset}")
    if not 0 < confidence <= 1:
        raise InputError(
            f"The confidence in {asset} must be above 0% and at most 100%, not {confidence:.0%}. "
            "For a percentage, add the % sign."
        )
    if isinstance(versus, float) and versus.is_integer():  # a ticker such as 7203
        versus = int(versus)
    return View(asset, fraction(cells["return"], f"The view on {asset}"), versus, confidence)


def implied_returns(model: RiskModel, index: MarketIndex | None, risk_free: float) -> Floats:
    """The returns per year at which the index, or else equal weights, would be the best choice."""
    if index is None:
        covariances = operator_of(model).dot(np.full(len(model.assets), 1 / len(model.assets)))
    else:
        covariances = index.covariances()[0]
    return risk_free + _RISK_AVERSION * model.periods_per_year * covariances


def with_views(prior: Floats, views: Sequence[View], model: RiskModel) -> Floats:
    """The returns per year, in Idzorek's form: a lone view moves its asset by its confidence."""
    labels, picks = Labels(model.assets), np.zeros((len(views), len(prior)))
    for row, view in zip(picks, views, strict=True):
        row[labels.positions([view.asset], "the views")] += 1
        if view.versus is not None:
            row[labels.positions([view.versus], "the views")] -= 1
    covariances = np.array([operator_of(model).dot(row) for row in picks])
    among_views = covariances @ picks.T
    doubts = np.array([1 / view.confidence - 1 for view in views])
    system = among_views + np.diag(doubts * among_views.diagonal())
    if np.linalg.matrix_rank(system, hermitian=True) < len(views):
        raise InputError(
            "A view sets an asset against itself, or views held with full confidence overlap. "
            "Remove one, or lower its confidence."
        )
    surprises = np.array([view.annual_return for view in views]) - picks @ prior
    return np.asarray(prior + np.linalg.solve(system, surprises) @ covariances)
