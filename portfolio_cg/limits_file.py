"""Read a limits file: TOML, in any encoding that a price file may have."""

import os
import tomllib
from dataclasses import fields

from portfolio_cg.errors import InputError
from portfolio_cg.market import read_text
from portfolio_cg.portfolio.limits import Limits, refuse_unknown_keys


def read_limits(path: str | os.PathLike[str]) -> Limits:
    """The limits in a TOML file whose keys are the arguments of `Limits`."""
    try:
        entries = tomllib.loads("\n".join(read_text(path).splitlines()))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write lines such as max_weight = 0.45, with a "
            'decimal point, and put names and percentages in straight quotes: "45%".'
        ) from None
    refuse_unknown_keys(entries, [each.name for each in fields(Limits)], str(path))
    try:
        return Limits(**entries)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
