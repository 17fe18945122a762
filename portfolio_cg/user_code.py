"""Run a user's Python file or module, to read a rule or test problems from it."""

import importlib
import runpy
import sys
from pathlib import Path
from typing import Any

from portfolio_cg.errors import InputError
from portfolio_cg.provenance import note_input


def names_in(source: str, wanted: str) -> dict[str, Any]:
    """The names that a file or module defines. `wanted` says in messages what it should hold."""
    is_file = source.endswith(".py")
    if is_file and not Path(source).is_file():
        raise InputError(f"There is no file {source} to read {wanted} from. Check the path.")
    # As under `python file.py` and `python -m`, the modules beside it can be imported.
    folder = str(Path(source).absolute().parent)
    if folder not in sys.path:
        sys.path.append(folder)
    try:
        if is_file:
            note_input(source, Path(source).read_bytes())
            # Under no importable name, so its functions travel to other processes by value.
            return runpy.run_path(source, run_name="<user>")
        return vars(importlib.import_module(source))
    except Exception as error:
        raise InputError(
            f"Cannot load {wanted} from {source}: {type(error).__name__}: {error}. "
            "Name a file or module whose code runs."
        ) from error
