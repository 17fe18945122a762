"""Read the TOML file of `--config`, and turn its keys into arguments."""

import datetime
import glob
import os
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from pathlib import Path
from typing import Any

from portfolio_cg.cli.shell.paths import at_home
from portfolio_cg.errors import InputError, suggestion

_SOURCES = ("prices", "returns", "cov")
_LAYOUTS = ("prices", "holdings")

# A flag is typer's or click's parameter, whichever the installed release has, hence `Any`.


@dataclass(frozen=True)
class SettingsFile:
    """The entries of the file at `path`. `used` gathers the keys that became flags."""

    path: Path | None = None
    entries: Mapping[str, Any] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)

    @staticmethod
    @cache  # the parser and the command both ask, and a pipe can be read only once
    def read(path: Path | None) -> "SettingsFile":
        if path is None:
            return SettingsFile()
        from portfolio_cg.limits import read_toml

        settings = SettingsFile(path, read_toml(path))
        layouts = settings.entries.get("layout", {})
        for kind in layouts if isinstance(layouts, Mapping) else [layouts]:
            if kind not in _LAYOUTS or not isinstance(layouts, Mapping):
                raise InputError(
                    f"{path}: a layout goes under [layout.prices] or [layout.holdings], not "
                    f"'{kind}'."
                )
        return settings

    def layout(self, kind: str) -> Mapping[str, Any] | None:
        layout: Mapping[str, Any] | None = self.entries.get("layout", {}).get(kind)
        return layout

    def limits(self) -> dict[str, Any]:
        """The entries that a limits file could have. A file of holdings is a flag's."""
        from portfolio_cg.limits import Limits

        keys = {each.name for each in fields(Limits)}
        return {
            key: value
            for key, value in self.entries.items()
            if key in keys and (key not in ("holdings", "max_per") or isinstance(value, Mapping))
        }

    def arguments(
        self, flags: Mapping[str, Any], typed: Collection[str], known: Callable[[], Collection[str]]
    ) -> list[str]:
        """The entries as arguments for a command with these `flags`, except those `typed`.

        `known` gives the flags of all commands, and is called only if a key is not among `flags`.
        """
        arguments: list[str] = []
        elsewhere = {"instruments", "layout", *self.limits()}
        if any(f"--{source}" in typed for source in _SOURCES):
            elsewhere.update(_SOURCES)
        for key, value in self.entries.items():
            name = "--" + key.replace("_", "-")
            flag = flags.get(name) if "-" not in key and key != "config" else None
            if key in elsewhere:
                continue
            if flag is None:
                self._refuse_unknown(key, known())
            elif not any(each in typed for each in (*flag.opts, *flag.secondary_opts)):
                arguments += self._as_arguments(key, name, value, flag)
                self.used.add(key)
        return arguments

    def _refuse_unknown(self, key: str, flags: Collection[str]) -> None:
        from portfolio_cg.limits import Limits

        keys = [name[2:].replace("-", "_") for name in flags if name.startswith("--")]
        keys += ["instruments", "layout", *(each.name for each in fields(Limits))]
        if key not in keys or key == "config":
            hint = suggestion(key, set(keys) - {"config"})
            way = hint if hint.endswith("?") else "The keys are the long flags, with _ for -."
            raise InputError(f"Unknown key '{key}' in {self.path}. {way}")

    def _as_arguments(self, key: str, name: str, value: object, flag: Any) -> Iterator[str]:
        if flag.is_flag:
            if not isinstance(value, bool):
                raise InputError(f"{self.path}: {key} must be true or false, not {value!r}.")
            opposite = flag.opts if name in flag.secondary_opts else flag.secondary_opts
            yield from [name] if value else opposite[:1]
            return
        values = value if isinstance(value, list) else [value]
        if len(values) != 1 and not flag.multiple:
            raise InputError(f"{self.path}: {key} takes one value in this command, not {value!r}.")
        for each in values:
            if isinstance(each, bool) or not isinstance(each, str | int | float | datetime.date):
                raise InputError(f"{self.path}: {key} must be a text or a number, not {each!r}.")
            yield f"{name}={self._text(each, flag.metavar or '')}"

    def _text(self, value: object, metavar: str) -> str:
        if isinstance(value, float):  # 123.456 would be ambiguous if typed, and 123.4560 is not
            return f"{value:.4f}" if round(value, 3) == value != round(value, 2) else repr(value)
        if not any(kind in metavar for kind in ("FILE", "DIR")) or value == "-":
            return str(value)
        assert self.path is not None
        folder, name = self.path.parent, at_home(str(value))
        if os.path.lexists(folder / name):
            return str(folder / name)
        if "NAME" in metavar:  # a column or a ticker, and no file
            return str(value)
        return str(Path(glob.escape(str(folder)) if glob.has_magic(name) else folder) / name)
