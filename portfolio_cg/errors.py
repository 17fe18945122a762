"""Define every error that the package raises on purpose, and help to word the messages."""

import difflib
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

_ALIKE = 0.6

# For the whole process, since messages are also worded in download threads.
_at_command_line = False


class PortfolioError(Exception):
    """The base of our errors. The message names the cause and a way out.

    Attributes:
        exit_status: The status with which the command line would end.

    Example:
        >>> try:
        ...     pcg.read_prices("absent.csv")
        ... except pcg.PortfolioError as error:
        ...     print(error.exit_status)
        2
    """

    exit_status = 1


class InputError(PortfolioError, ValueError):
    """The data, a file or an argument cannot be used as given. It is also a `ValueError`."""

    exit_status = 2


class LayoutError(InputError):
    """A file is refused, and these `keys` of a layout would settle it, if `condition` holds."""

    def __init__(self, message: str, condition: str = "", **keys: Any) -> None:
        super().__init__(message)
        self.condition = condition
        self.keys = {key: value for key, value in keys.items() if value is not None}


class DownloadError(PortfolioError):
    """Prices could not be downloaded."""


class SolverError(PortfolioError):
    """The solver stopped without an answer that passes its checks."""


class InfeasibleError(PortfolioError):
    """The limits cannot all hold. The message gives values that would work.

    Attributes:
        conflict: The names of a small set of limits that clash.

    Example:
        >>> try:
        ...     pcg.optimize(pcg.bundled_model(), pcg.Limits(max_weight=0.1))
        ... except pcg.InfeasibleError as error:
        ...     print(error.conflict)
        ('max_weight',)
    """

    exit_status = 3

    def __init__(self, message: str, conflict: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.conflict = tuple(conflict)


@contextmanager
def command_line_wording(wanted: bool = True) -> Iterator[None]:
    """Within this, messages spell options as flags."""
    global _at_command_line
    before, _at_command_line = _at_command_line, wanted
    try:
        yield
    finally:
        _at_command_line = before


def at_command_line() -> bool:
    return _at_command_line


def option(keyword: str, value: object = None) -> str:
    """An option as the reader types it: `--half-life 26`, or `half_life=26` in Python."""
    if not _at_command_line:
        return f"{keyword}={'' if value is None else repr(value)}"
    name = keyword.replace("_", "-")
    if value is None or isinstance(value, bool):
        return f"--no-{name}" if value is False else f"--{name}"
    words = value if isinstance(value, list) else [value]
    return " ".join([f"--{name}", *(shlex.quote(str(word)) for word in words)])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listing(names: Iterable[object], most: int = 6) -> str:
    """Join names for a message that stays short however many there are."""
    texts = [str(name).replace("\n", "\\n") for name in names]
    if len(texts) <= most:
        return ", ".join(texts)
    return f"{', '.join(texts[:most])} and {len(texts) - most:,} more"


def _alike(one: str, other: str) -> bool:
    return difflib.SequenceMatcher(None, one, other).ratio() >= _ALIKE


def nearest_name(name: object, choices: Iterable[object]) -> str | None:
    """The choice that the name is likely to be a misspelling of, if any."""
    by_folded = {str(choice).casefold(): str(choice) for choice in choices}
    typed = str(name).casefold()
    near = [choice for choice in by_folded if choice.partition(".")[0] == typed.partition(".")[0]]
    # An exchange's suffix alone must not make SAP.DE look like ALV.DE.
    stem, dot, _ = typed.partition(".")
    alike = [x for x in by_folded if not dot or _alike(stem, x.partition(".")[0])]
    near = difflib.get_close_matches(typed, near or alike, n=1, cutoff=0 if near else _ALIKE)
    return by_folded[near[0]] if near else None


def suggestion(name: object, choices: Iterable[object]) -> str:
    """A sentence that offers the nearest valid name, or else lists the valid ones."""
    names = {str(choice).casefold(): str(choice) for choice in choices}.values()
    if (meant := nearest_name(name, names)) is not None:
        return f"Did you mean '{meant}'?"
    return f"Choose from: {listing(names, most=24)}."
