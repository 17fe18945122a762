"""Show one line on the terminal that says what is being worked on, once that takes a while."""

import shutil
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from portfolio_cg.progress import Stage, watching

_QUIET_SECONDS, _REFRESH_SECONDS = 1.0, 0.2


def status_text(stages: Sequence[Stage], seconds: float) -> str:
    """The outermost stage and the innermost, as in `Refitting, 2 of 5 done: solving (3 s)`."""

    def described(stage: Stage) -> str:
        count = "" if stage.total is None else f", {stage.done:,} of {stage.total:,} done"
        return stage.description + count

    text = described(stages[0]) if stages else "Working"
    if stages and stages[-1].description != stages[0].description:
        text += f": {described(stages[-1]).lower()}"
    return f"{text} ({seconds:,.0f} s)"


class _StatusLine:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._shown, self._last_output = "", time.monotonic()

    @contextmanager
    def shown(self) -> Iterator[None]:
        """Within this, a thread keeps the line up to date, if standard error is a terminal."""
        if not (sys.stderr and sys.stderr.isatty()):
            yield
            return
        begun, ended = time.monotonic(), threading.Event()
        self._last_output = begun

        def refresh() -> None:
            while not ended.wait(_REFRESH_SECONDS):
                with self._lock:
                    now = time.monotonic()
                    if now - self._last_output >= _QUIET_SECONDS and not ended.is_set():
                        self._draw(status_text(stages.copy(), now - begun))

        with watching() as stages:
            threading.Thread(target=refresh, daemon=True).start()
            try:
                yield
            finally:
                with self.hidden():
                    ended.set()

    @contextmanager
    def hidden(self) -> Iterator[None]:
        """For anything else that is written to the terminal."""
        with self._lock:
            if self._shown:
                self._shown += "^C"  # the terminal may have echoed it
                self._draw("")
            try:
                yield
            finally:
                self._last_output = time.monotonic()

    def _draw(self, text: str) -> None:
        """With spaces and carriage returns alone, which every terminal knows."""
        text = text[: max(0, shutil.get_terminal_size().columns - 3)]
        with suppress(OSError, ValueError):
            sys.stderr.write(f"\r{text:<{len(self._shown)}}\r{text}")
            sys.stderr.flush()
        self._shown = text


STATUS = _StatusLine()
