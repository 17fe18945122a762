"""Read a limits file: TOML, in any encoding that a price file may have."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from portfolio_cg.entry import entry_point
from portfolio_cg.errors import InputError, command_line_wording
from portfolio_cg.limits.attributes import columns_in_file
from portfolio_cg.limits.limits import Limits, refuse_unknown_keys
from portfolio_cg.market import Conventions, read_text

_LONGEST_FILE = 10_000_000
_MOST_KEY_PARTS = 20
_USUAL_FORM = (
    "Write lines such as max_weight = 0.45, with a decimal point, and put names and percentages in "
    'straight quotes: "45%".'
)
_BACKSLASHES = r"Put a path with backslashes in single quotes: 'C:\data\facts.csv'."


@entry_point
def read_limits(path: str | os.PathLike[str]) -> Limits:
    """Read `Limits` from a TOML file whose keys are its arguments.

    Args:
        path: The file. A path inside it starts from its folder.

    Returns:
        The `Limits`. `dataclasses.replace` gives a copy with other values.

    Raises:
        InputError: The file is not valid TOML, or has an unknown key.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("limits.toml").write_text('max_weight = "45%"')
        >>> pcg.read_limits("limits.toml")
        Limits(max_weight=0.45)
    """
    return limits_in(path, None)


def limits_in(path: str | os.PathLike[str], conventions: Conventions | None) -> Limits:
    entries = read_toml(path)
    if not entries:
        raise InputError(f"{path} sets no limit. Add one, such as long_only = true, or drop it.")
    return limits_from(entries, path, conventions)


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    text = "\n".join(read_text(path).splitlines())
    _check_size(text, path)
    try:
        entries = tomllib.loads(re.sub(r"\xa0(?==)|(?<==)\xa0", " ", text))  # pasted from a page
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        advice = _BACKSLASHES if re.search(r'=\s*"[^"\n]*\\', text) else _USUAL_FORM
        raise InputError(f"{path} is not valid TOML: {error}. {advice}") from None
    for key, value in entries.items():
        if isinstance(value, str) and re.search("[\b\t\n\f\r]", value):  # as in "data\new.csv"
            raise InputError(f"{path}: {key} is read as {value!r}. {_BACKSLASHES}")
    return entries


def _check_size(text: str, path: str | os.PathLike[str]) -> None:
    """Refuse what the parser would take minutes over. Its time is quadratic in a key's parts."""
    if len(text) > _LONGEST_FILE:
        raise InputError(f"{path} has more than {_LONGEST_FILE:,} characters, the limit.")
    bare = re.sub(r""""(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#.*""", "", text)
    if any(each.count(".") >= _MOST_KEY_PARTS for each in re.split("[=,\n]", bare)):
        raise InputError(
            f"{path} has a key of more than {_MOST_KEY_PARTS} parts, the limit. Put a name with "
            "dots in quotes."
        )


def limits_from(
    entries: Mapping[str, Any], path: str | os.PathLike[str], conventions: Conventions | None
) -> Limits:
    """The limits that were parsed from the file at `path`.

    `conventions` settle the file of attributes that they name, if that is in doubt.
    """
    entries = dict(entries)
    refuse_unknown_keys(entries, [each.name for each in fields(Limits)], str(path))
    if isinstance(entries.get("attributes"), str):
        beside = Path(path).expanduser().parent / Path(entries["attributes"]).expanduser()
        entries["attributes"] = columns_in_file(beside, conventions)
    try:
        with command_line_wording(False):  # a file's keys are spelt as in Python
            return Limits(**entries)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
