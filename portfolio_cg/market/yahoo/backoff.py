"""Retry failed requests after growing waits, with one back-off for all of a download's threads.

The threads share it because they share the rate limit and the network.
"""

import threading
from collections.abc import Callable
from time import monotonic

from portfolio_cg.market.yahoo.cache import Quotes
from portfolio_cg.market.yahoo.failures import Failure

RETRY_WAITS = (1.0, 2.0, 4.0)
# No retry begins later than this. An attempt can take three timeouts, and all stays in a minute.
_PATIENCE_SECONDS = 20


class BackOff:
    """A shared back-off: while one thread retries the others wait, and all give up together."""

    def __init__(self) -> None:
        self._retrying = threading.Lock()
        self._stopped = threading.Event()
        self._recoveries = 0

    def stop(self) -> None:
        self._stopped.set()

    def run(self, attempt: Callable[[], Quotes | Failure]) -> Quotes | Failure | None:
        """The last attempt's outcome, or None if the download was over before the first."""
        with self._retrying:
            if self._stopped.is_set():
                return None
            recoveries, began = self._recoveries, monotonic()
        outcome = attempt()
        if not _may_pass(outcome):
            return outcome
        with self._retrying:
            waits: tuple[float, ...] = RETRY_WAITS
            if self._recoveries > recoveries:  # another thread has already waited it out
                waits, began = (0, *RETRY_WAITS), monotonic()
            for wait in waits:
                if monotonic() + wait > began + _PATIENCE_SECONDS or self._stopped.wait(wait):
                    break
                if not _may_pass(outcome := attempt()):
                    self._recoveries += 1
                    return outcome
            self.stop()
        return outcome


def _may_pass(outcome: Quotes | Failure) -> bool:
    return isinstance(outcome, Failure) and outcome.may_pass
