"""Find the column of expected returns in the user's table, and put it per year."""

import re

import pandas as pd

from portfolio_cg.errors import InputError, listing

_PER_YEAR = {"daily|day": 252, "week": 52, "month": 12, "quarter": 4}
_RETURN_WORDS = ("expected", "return", "mean", "view", "forecast", "yield")
_OTHER_FIGURES = re.compile(
    r"weight|allocation|share|quantity|price|close|value|amount|vol|risk|beta|budget"
)


def returns_column(table: pd.DataFrame, name: object, warnings: list[str]) -> "pd.Series[float]":
    """The returns per year in a file's table. Its headers say which column, and per what."""
    numbers = list(table.select_dtypes("number").columns)
    for word in _RETURN_WORDS:
        numbers = [title for title in numbers if word in title.casefold()] or numbers
    header = numbers[0].casefold() if numbers else ""
    if len(numbers) != 1 or ("return" not in header and _OTHER_FIGURES.search(header)):
        found = f"it has {listing(numbers)}" if numbers else "no column holds only numbers"
        raise InputError(
            f"{name} needs one column of expected returns, and {found}. Give it the header "
            "'asset,expected return', and rows such as 'UNVR,8%'."
        )
    returns = table[numbers[0]].dropna()
    annual = re.search(r"annual|year|\b12\W*month", header)
    for words, count in _PER_YEAR.items():
        if not annual and re.search(rf"(?<![a-z])({words})", header):
            if re.search(r"\d", header):
                raise InputError(f"{name} has '{numbers[0]}'. Give the returns per year.")
            warnings.append(f"{name}: '{numbers[0]}' was multiplied by {count}, to make a year.")
            return count * returns
    if not any(word in header for word in _RETURN_WORDS):
        warnings.append(f"{name}: took '{numbers[0]}' for expected returns per year.")
    return returns
