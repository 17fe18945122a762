"""Read a limits file: TOML, in any encoding that a price file may have."""

import os
import re
import tomllib
from dataclasses import fields
from pathlib import Path

from portfolio_cg.errors import InputError, command_line_wording
from portfolio_cg.limits.limits import Limits, refuse_unknown_keys
from portfolio_cg.market import Conventions, read_asset_table, read_text


def read_limits(path: str | os.PathLike[str]) -> Limits:
    """The limits in a TOML file whose keys are the arguments of `Limits`."""
    return limits_in(path, None)


def limits_in(path: str | os.PathLike[str], conventions: Conventions | None) -> Limits:
    """`conventions` settle the file of attributes that it names, if that is in doubt."""
    text = "\n".join(read_text(path).splitlines())
    try:
        entries = tomllib.loads(re.sub(r"\xa0(?==)|(?<==)\xa0", " ", text))  # pasted from a page
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write lines such as max_weight = 0.45, with a "
            'decimal point, and put names and percentages in straight quotes: "45%".'
        ) from None
    if not entries:
        raise InputError(f"{path} sets no limit. Add one, such as long_only = true, or drop it.")
    refuse_unknown_keys(entries, [each.name for each in fields(Limits)], str(path))
    if isinstance(entries.get("attributes"), str):
        beside = Path(path).expanduser().parent / Path(entries["attributes"]).expanduser()
        entries["attributes"] = read_asset_table(beside, conventions)
    try:
        with command_line_wording(False):  # a file's keys are spelt as in Python
            return Limits(**entries)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
