"""Let a package offer names whose modules load on first use, to keep start-up short."""

import importlib
import sys
from collections.abc import Callable, Mapping


def lazy_names(package: str, homes: Mapping[str, tuple[str, ...]]) -> Callable[[str], object]:
    """A module's `__getattr__`. `homes` maps each submodule to the names that it defines."""

    def find(name: str) -> object:
        if name in homes:
            return importlib.import_module(f"{package}.{name}")
        for home, names in homes.items():
            if name in names:
                value = getattr(importlib.import_module(f"{package}.{home}"), name)
                setattr(sys.modules[package], name, value)
                return value
        raise AttributeError(f"module '{package}' has no attribute '{name}'")

    return find
