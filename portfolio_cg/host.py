"""Limit BLAS threads or ignore warnings for a while, and then restore the process's settings.

Saving a setting and restoring it is not enough. Where two threads overlap, the second saves what
the first has set, and restores that for good.
"""

import re
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from typing import Any

_setting_threads = threading.Lock()


class OneThread:
    """Holds these pools of threadpoolctl to one thread, and then restores them.

    A limit that is already in force is left to whoever set it, so these may nest and overlap.
    """

    def __init__(self, pools: Sequence[Any]) -> None:
        self._pools = pools

    def __enter__(self) -> None:
        counts = ((pool, pool.get_num_threads() or 1) for pool in self._pools)
        self._changed = [(pool, count) for pool, count in counts if count > 1]
        for pool, _ in self._changed:
            _set_threads(pool, 1)

    def __exit__(self, *_: object) -> None:
        for pool, count in self._changed:
            _set_threads(pool, count)


def thread_pools() -> list[Any]:
    """The pools of every BLAS and OpenMP that is loaded."""
    return list(_controller(len(sys.modules)).lib_controllers)


@lru_cache(maxsize=1)
def _controller(_modules_loaded: int) -> Any:
    """Find the loaded libraries. That takes milliseconds, so look again only after an import."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _set_threads(pool: Any, count: int) -> None:
    # From threadpoolctl 3.8, setting a count shuts out all other threads until a `limit` ends.
    with _setting_threads, _no_pools().limit():
        pool.set_num_threads(count)


@cache
def _no_pools() -> Any:
    return _controller(len(sys.modules)).select(user_api=[])


@contextmanager
def warnings_ignored(*packages: str) -> Iterator[None]:
    """Ignore the warnings of these packages alone, by one filter that is then taken out again."""
    modules = re.compile(f"({'|'.join(map(re.escape, packages))})(\\.|$)")
    entry = ("ignore", None, Warning, modules, 0)
    filters: Any = warnings.filters
    filters.insert(0, entry)
    try:
        yield
    finally:
        with suppress(ValueError):  # the host has reset the filters meanwhile
            filters.remove(entry)
