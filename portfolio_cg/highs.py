"""Solve linear and integer programmes with HiGHS: silently, from any thread, and open to Ctrl-C.

SciPy's copy of HiGHS is not used. It prints whatever its options say, and cannot be stopped.
"""

import threading
from collections.abc import Callable
from contextvars import ContextVar, copy_context
from typing import Any, NamedTuple, TypeVar

import numpy as np

from portfolio_cg.arrays import Floats, Mask

OPTIMAL, INFEASIBLE, UNBOUNDED = "Optimal", "Infeasible", "Unbounded"
_POLL_SECONDS = 0.1  # on Windows, Ctrl-C does not end a wait
_SECONDS_TO_STOP = 0.5
_IN_OWN_THREAD = ContextVar("in_own_thread", default=False)
_T = TypeVar("_T")


class Outcome(NamedTuple):
    """`status` is in HiGHS's words. `values` is the best feasible point, if one was found."""

    status: str
    values: Floats | None = None
    row_duals: Floats | None = None


def solve_linear(
    costs: Floats,
    bounds: tuple[Floats, Floats],
    rows: Any,
    row_bounds: tuple[Floats, Floats],
    whole: Mask | None = None,
    **options: object,
) -> Outcome:
    """Minimise `costs @ x` within the bounds on `x` and on `rows @ x`, for a sparse `rows`.

    `whole` marks the variables that must be integers.
    """
    highs, rows, empty = new_solver(**options), rows.tocsr(), np.empty(0, dtype=np.int32)
    starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
    loaded = [
        highs.addCols(len(costs), costs, *bounds, 0, empty, empty, np.empty(0)),
        highs.addRows(len(starts), *row_bounds, rows.nnz, starts, columns, rows.data),
    ]
    if any(status.name == "kError" for status in loaded):
        return Outcome("Model error")
    if whole is not None:
        at = np.flatnonzero(whole).astype(np.int32)
        highs.changeColsIntegrality(len(at), at, np.ones(len(at), dtype=np.uint8))
    status = run_highs(highs)
    feasible = highs.solutionStatusToString(highs.getInfo().primal_solution_status) == "Feasible"
    if status != OPTIMAL and (whole is None or not feasible):
        return Outcome(status)
    solution = highs.getSolution()
    return Outcome(status, np.array(solution.col_value), np.array(solution.row_dual))


def new_solver(**options: object) -> Any:
    """A silent `highspy.Highs` with these options, for a programme that changes between runs."""
    import highspy

    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    highs.setCallback(_stop, None)
    return highs


def run_highs(highs: Any) -> str:
    """Run a solver of `new_solver`, and give its status."""
    in_own_thread(highs, highs.run)
    return str(highs.modelStatusToString(highs.getModelStatus()))


def in_own_thread(highs: Any, work: Callable[[], _T]) -> _T:
    """Do work that runs this solver once or many times. It must end when a run is interrupted.

    It has a thread of its own, so that this one can take Ctrl-C. HiGHS also keeps a scheduler
    for each thread that calls it, which would clash with the options of the host's own calls.
    """
    if _IN_OWN_THREAD.get():
        return work()
    results, failures, finished = list[_T](), list[BaseException](), threading.Event()

    def guarded() -> None:
        _IN_OWN_THREAD.set(True)
        try:
            results.append(work())
        except BaseException as error:
            failures.append(error)
        finally:
            highs.resetGlobalScheduler(False)  # despite its name, this thread's
            finished.set()

    try:
        threading.Thread(target=copy_context().run, args=(guarded,), daemon=True).start()
        while not finished.wait(_POLL_SECONDS):
            pass
    except BaseException:
        _ask_to_stop(highs)
        finished.wait(_SECONDS_TO_STOP)
        raise
    if failures:
        raise failures[0]
    return results[0]


def _ask_to_stop(highs: Any) -> None:
    """Turn on the callbacks. Until now they were off, since each call waits for Python's lock."""
    from highspy import cb

    for method in ("Simplex", "Ipm", "Mip"):
        highs.startCallback(getattr(cb.HighsCallbackType, f"kCallback{method}Interrupt"))


def _stop(_kind: int, _message: str, _state: Any, reply: Any, _data: object) -> None:
    reply.user_interrupt = True
