"""Define `Layout`, what the user states about a file. Whatever it leaves out is detected."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, ClassVar, Self

from portfolio_cg.errors import InputError, LayoutError, at_command_line, option, suggestion
from portfolio_cg.files import toml_value
from portfolio_cg.market.cells.conventions import DECIMAL_MARKS, Conventions
from portfolio_cg.market.vocabulary import asset_name, plain

SEPARATORS = "\t;|,~^: "
NameOrNumber = str | int
"""A column by its header or its number from 1; a row by one of its cells or its line number."""


def is_count(value: object) -> bool:
    return type(value) is int and value >= 0


def is_name_or_number(value: object) -> bool:
    return bool(value.strip()) if isinstance(value, str) else is_count(value) and value != 0


def layout_key(
    wanted: str = "a column's header, or its number from 1",
    accepts: Callable[[Any], bool] = is_name_or_number,
    several: bool = False,
) -> Any:
    """Declare a key. One that takes `several` values holds a tuple, even if one was given."""
    return field(default=None, metadata={"wanted": wanted, "accepts": accepts, "several": several})


def choice_key(*choices: str) -> Any:
    """Declare a key that takes one of these words."""
    return layout_key(f"one of {', '.join(map(toml_value, choices))}", choices.__contains__)


@dataclass(frozen=True)
class Layout:
    """The keys that every kind of file has. A subclass names its `kind` and adds its own.

    A key is always obeyed. The `flags` yield to a file that proves them wrong, with a warning.
    """

    kind: ClassVar[str] = ""
    flags: Conventions = field(default_factory=Conventions)
    encoding: str | None = layout_key('a name such as "cp1252"', lambda x: isinstance(x, str))
    separator: str | None = choice_key(*SEPARATORS)
    decimal: str | None = choice_key(*DECIMAL_MARKS)
    sheet: str | int | None = layout_key("a name, or a number from 1")
    header_row: tuple[int, ...] | None = layout_key("a line number, or 0 for none", is_count, True)
    skip: tuple[NameOrNumber, ...] | None = layout_key(
        "a list of rows, each by name or by line number", several=True
    )

    @classmethod
    def of(cls, conventions: Conventions) -> Self:
        """Check `conventions.layout`. A flag replaces a key, unless it may be for another file."""
        given = conventions.layout if cls.kind and conventions.layout is not None else {}
        if not isinstance(given, Mapping):
            raise InputError(f"{cls._title()} must be a table of keys and values, not {given!r}.")
        keys = {key: cls._checked(key, value) for key, value in given.items() if value is not None}
        for key in ("encoding", "decimal", "date_order"):
            if getattr(conventions, key) and not conventions.shared:
                keys.pop(key, None)
        if conventions.sheet is not None:
            keys["sheet"] = conventions.sheet
        return cls(conventions, **keys)

    @classmethod
    def _title(cls) -> str:
        return f"[layout.{cls.kind}]" if at_command_line() else "layout="

    @classmethod
    def _checked(cls, key: str, value: object) -> Any:
        rules = {each.name: each.metadata for each in fields(cls) if each.metadata}
        if key not in rules:
            raise InputError(f"Unknown key '{key}' in {cls._title()}. {suggestion(key, rules)}")
        rule = rules[key]
        values = value if rule["several"] and isinstance(value, list | tuple) else [value]
        if not all(map(rule["accepts"], values)):
            raise InputError(f"{key} in {cls._title()} must be {rule['wanted']}, not {value!r}.")
        return (tuple(values) or None) if rule["several"] else value

    def stated(self) -> dict[str, Any]:
        """The keys that are set, as the user would write them."""
        keys = {each.name: getattr(self, each.name) for each in fields(self) if each.metadata}
        return _as_written({key: x for key, x in keys.items() if x is not None})

    def column(self, key: str, header: Sequence[str], place: str) -> int | None:
        """The position of the column that a key gives, or None if the key is not set."""
        wanted = getattr(self, key)
        return None if wanted is None else self.position(key, wanted, header, place)

    def position(self, key: str, wanted: NameOrNumber, header: Sequence[str], place: str) -> int:
        """The position of one column. Letter case and accents count only if they must."""
        if isinstance(wanted, int):
            found, way = [wanted - 1] * (wanted <= len(header)), f"It has {len(header):,} columns."
        else:
            found = [at for at, name in enumerate(header) if name == wanted] or [
                at for at, name in enumerate(header) if plain(asset_name(name)) == plain(wanted)
            ]
            named = not found and any(header)
            way = suggestion(wanted, filter(None, header)) if named else "Give its number."
        if len(found) != 1:
            raise InputError(
                f"{place} has {'more than one' if found else 'no'} column {wanted!r}, which "
                f"{self._title()} gives as {key}. {way}"
            )
        return found[0]

    def skips(self, row: int, cells: Sequence[str]) -> bool:
        """Whether `skip` gives this row, counted from 0, by its line number or by a whole cell."""
        by_name = not self._skipped_names.isdisjoint(map(plain, cells))
        return by_name or row + 1 in (self.skip or ())

    @cached_property
    def _skipped_names(self) -> set[str]:
        return {plain(each) for each in self.skip or () if isinstance(each, str)}

    def advise(self, error: LayoutError) -> None:
        """End the error's message with the whole layout that would settle it."""
        if self.kind and error.keys:
            keys = self.stated() | _as_written(error.keys)
            if "skip" in error.keys:
                keys["skip"] = [*(self.skip or ()), *error.keys["skip"]]
            start = f"If {error.condition}," if error.condition else "Or"
            advice = (
                f"put these lines in a {option('config')} file:\n\n"
                + layout_as_toml(self.kind, keys)
                if at_command_line()
                else f"give {option('layout', keys)}"
            )
            error.args, error.keys = (f"{error} {start} {advice}",), {}

    @contextmanager
    def advising(self) -> Iterator[None]:
        """Add that advice to any `LayoutError` that is raised within this."""
        try:
            yield
        except LayoutError as error:
            self.advise(error)
            raise


def _as_written(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Sequences as lists, but a lone header row or column of dates as itself."""
    lists = {key: list(x) for key, x in keys.items() if isinstance(x, list | tuple)}
    lone = {key: x[0] for key, x in lists.items() if len(x) == 1 and key in ("header_row", "date")}
    return {**keys, **lists, **lone}


def layout_as_toml(kind: str, keys: Mapping[str, object]) -> str:
    """The lines of a settings file that state these keys."""
    return "\n".join([f"[layout.{kind}]", *(f"{key} = {toml_value(x)}" for key, x in keys.items())])


def column_reference(column: int, header: Sequence[str]) -> NameOrNumber:
    """A column as a layout gives it: by its header if that is distinct, else by its number."""
    name = header[column]
    return name if re.search(r"\S", name) and list(header).count(name) == 1 else column + 1
