"""Print results to standard output, and warnings, progress and errors to standard error."""

import errno
import io
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from rich.console import Console, RenderableType
from rich.segment import Segment, Segments
from rich.table import Table
from rich.text import Text

from portfolio_cg.cli.shell.status import STATUS
from portfolio_cg.display import printable
from portfolio_cg.errors import PortfolioError, counted
from portfolio_cg.progress import stage
from portfolio_cg.report.widths import fit_columns
from portfolio_cg.severity import short_list, worst_first

TRACEBACK = "PORTFOLIO_CG_TRACEBACK"
_MOST_WARNINGS = 5
_LONGEST_CAUSE = 200
# A break inside a user's name is spelt out where it would seem to start another message.
_LINE_BREAK = re.compile(r"\n(?!\W*(?:error|warning)\W*:)", re.IGNORECASE)


class OutputError(PortfolioError):
    """Standard output does not take the result."""


class ReaderLeftError(OutputError):
    """The pipe's reader has what it wanted, as `head` does, so there is nothing to say."""


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Rich would end the program here, before the files are written."""
        raise BrokenPipeError


def console(*, stderr: bool = False) -> Console:
    """A console that reads no markup, so users' text stays text."""
    return _Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def laid_out(parts: Iterable[RenderableType], *, stderr: bool = False) -> Segments:
    """The parts as lines for the terminal, with no padding at their ends."""
    screen, segments = console(stderr=stderr), []
    for part in parts:
        width = fit_columns(part, screen) if isinstance(part, Table) else screen.width
        for line in Segment.split_lines(screen.render(part, screen.options.update_width(width))):
            while line and not line[-1].text.strip():
                line.pop()
            if line:
                line[-1] = line[-1]._replace(text=line[-1].text.rstrip())
            segments += [*line, Segment.line()]
    return Segments(segments)


def show(parts: Iterable[RenderableType]) -> None:
    """Print all of the parts, or none if one cannot be laid out."""
    lines = laid_out(parts)
    with _standard_output():
        console().print(lines, crop=False)


def write(text: str) -> None:
    """JSON or CSV, untouched by wrapping or colour, and in UTF-8 unless a person is reading."""
    with _standard_output() as stream:
        if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
        stream.write(text)


@contextmanager
def _standard_output() -> Iterator[TextIO]:
    if sys.stdout is None or sys.stdout.closed:
        raise OutputError("Cannot print the result: standard output is closed.")
    try:
        with STATUS.hidden():
            yield sys.stdout
            sys.stdout.flush()
    except OSError as error:
        _discard(sys.stdout)
        # Windows reports a closed pipe as an invalid argument.
        left = isinstance(error, BrokenPipeError) or error.errno == errno.EINVAL
        kind = ReaderLeftError if left else OutputError
        raise kind(f"Cannot print the result: {error.strerror or error}.") from error


def _discard(stream: TextIO) -> None:
    """Or Python would try again at exit, and complain."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _tell(label: str, style: str, message: object) -> None:
    lines = _LINE_BREAK.split(str(message))
    text = Text.assemble((label, style), "\n".join(map(printable, lines)))
    screen = console(stderr=True)
    try:
        with STATUS.hidden():
            shown = laid_out([text], stderr=True) if screen.is_terminal else text
            screen.print(shown, soft_wrap=True)
    except OSError:  # a message that cannot be shown must not cost the result
        _discard(sys.stderr)


def note(message: str) -> None:
    _tell("", "", message)


def warn(warnings: Iterable[str], *, fold: bool = False) -> None:
    """Print the worst first. `fold` keeps a long list short, for commands with --all-warnings."""
    every = worst_first(warnings)
    shown = short_list(every, _MOST_WARNINGS) if fold else every
    if len(every) - len(shown) == 1:  # it takes no more room than saying that it is hidden
        shown = every
    for warning in shown:
        _tell("Warning: ", "bold yellow", warning)
    if hidden := len(every) - len(shown):
        note(f"There are {counted(hidden, 'more warning')}; --all-warnings shows them.")


def fail(message: object) -> None:
    _tell("Error: ", "bold red", message)


def explain(error: Exception) -> int:
    """Say what went wrong in one message, and return the exit status."""
    if isinstance(error, PortfolioError):
        if not isinstance(error, ReaderLeftError):
            fail(error)
        return error.exit_status
    if isinstance(error, MemoryError):
        fail("Out of memory. Use fewer assets or a shorter range of dates.")
    elif os.environ.get(TRACEBACK, "0") not in ("", "0"):
        raise error
    elif isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EBADF):
        _discard(sys.stdout)  # the help, which typer prints itself
        fail(f"Cannot write: {error.strerror}.")
    else:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:_LONGEST_CAUSE]
        fail(
            f"portfolio-cg met a fault that it did not expect ({cause}). To see the traceback, "
            f"run it again with the environment variable {TRACEBACK}=1."
        )
    return 1


@contextmanager
def progress(description: str) -> Iterator[Callable[[int, int], None]]:
    """Yield `update(done, total)`, which the line of status follows."""
    with stage(description) as begun:
        yield begun.update
