"""Run SciPy's solvers and CG_DESCENT on our problems, under our stop rule and our counting."""

import importlib.util
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.bench.problems import Instance
from portfolio_cg.host import warnings_ignored
from portfolio_cg.solver import Reason, Result, Stop

_NO_LIMIT = 2**31 - 1
_SCIPYS_PAIRS, _CG_DESCENTS_FEWEST = 10, 3


class Counter:
    """Serves a value and a gradient separately, and counts each request."""

    def __init__(self, instance: Instance) -> None:
        self._evaluate = instance.evaluate
        self._x = np.full_like(instance.x0, np.nan)
        self._answer = (np.nan, self._x)
        self.nfev = self.njev = 0

    def peek(self, x: Floats) -> tuple[float, Floats]:
        """The value and the gradient, uncounted. A repeat at the same point costs no time."""
        if x[0] != self._x[0] or not (x == self._x).all():
            self._x = x.copy()
            self._answer = self._evaluate(self._x)
        return self._answer

    def value(self, x: Floats) -> float:
        self.nfev += 1
        return float(self.peek(x)[0])

    def gradient(self, x: Floats) -> Floats:
        self.njev += 1
        return self.peek(x)[1]


# Told each new gradient, says whether to stop.
Finished = Callable[[Floats], bool]
# Returns the last point and the number of iterations.
Peer = Callable[[Counter, Floats, Stop, Finished], tuple[Floats, int]]


def _scipy(
    method: str, options: dict[str, float], f: Counter, x0: Floats, stop: Stop, finished: Finished
) -> tuple[Floats, int]:
    from scipy.optimize import minimize

    def callback(x: Floats) -> None:
        if finished(f.peek(x)[1]):
            raise StopIteration

    options = {"gtol": 0, "maxiter": stop.maxiter, **options}
    result = minimize(
        f.value, x0, jac=f.gradient, method=method, callback=callback, options=options
    )
    return result.x, result.nit


def _cg_descent(
    memory: int, f: Counter, x0: Floats, stop: Stop, finished: Finished
) -> tuple[Floats, int]:
    import pycgdescent

    def gradient(out: Floats, x: Floats) -> None:
        out[:] = f.gradient(x)

    def callback(info: Any) -> int:
        return 0 if finished(info.g) else 1

    # Its own test, on the largest entry, can pass only when ours does.
    tolerance = stop.gtol if stop.max_norm else stop.gtol / np.sqrt(len(x0))
    options = {"memory": memory, "maxit": stop.maxiter, "StopRule": True, "StopFac": 0.0}
    result = pycgdescent.minimize(
        f.value, x0.copy(), jac=gradient, tol=tolerance, options=options, callback=callback
    )
    return result.x, result.nit


def _l_bfgs_b(pairs: int) -> Peer:
    return partial(_scipy, "L-BFGS-B", {"ftol": 0, "maxfun": _NO_LIMIT, "maxcor": pairs})


PEERS: dict[str, Peer] = {
    "scipy-cg": partial(_scipy, "CG", {}),
    "l-bfgs-b": _l_bfgs_b(_SCIPYS_PAIRS),
    "cg-descent": partial(_cg_descent, 0),
    "cg-descent-11": partial(_cg_descent, 11),
}


def installed_peers(memory: int = 0) -> list[str]:
    """The peers' names. With `memory`, those that can keep as many pairs also run so."""
    names = [*PEERS]
    if memory not in (0, _SCIPYS_PAIRS):
        names.append(f"l-bfgs-b-{memory}")
    if memory >= _CG_DESCENTS_FEWEST and f"cg-descent-{memory}" not in PEERS:
        names.append(f"cg-descent-{memory}")
    has_cg_descent = importlib.util.find_spec("pycgdescent") is not None
    return [name for name in names if has_cg_descent or not name.startswith("cg-descent")]


def _peer(name: str) -> Peer:
    if name in PEERS:
        return PEERS[name]
    family, _, pairs = name.rpartition("-")
    return _l_bfgs_b(int(pairs)) if family == "l-bfgs-b" else partial(_cg_descent, int(pairs))


def load_peer(name: str) -> None:
    """Import a peer's package now, so that the import is not timed."""
    importlib.import_module("pycgdescent" if name.startswith("cg-descent") else "scipy.optimize")


def run_peer(name: str, instance: Instance, stop: Stop) -> Result:
    """Run a peer. Whatever it claims, it has converged only if its last point passes our test."""
    deadline = time.thread_time() + stop.seconds

    def converged(gradient: Floats) -> bool:
        return stop.norm(gradient, float(gradient.dot(gradient))) <= stop.gtol

    def late() -> bool:
        return time.thread_time() > deadline

    counter = Counter(instance)
    with np.errstate(all="ignore"), warnings_ignored("scipy", "pycgdescent", __name__):
        x, iterations = _peer(name)(counter, instance.x0, stop, lambda g: converged(g) or late())
    value, gradient = counter.peek(x)
    if converged(gradient) and np.isfinite(value) and iterations <= stop.maxiter:
        reason = Reason.CONVERGED
    elif iterations >= stop.maxiter:
        reason = Reason.MAX_ITERATIONS
    else:
        reason = Reason.TIME_LIMIT if late() else Reason.LINE_SEARCH_FAILED
    return Result(x, float(value), gradient, iterations, counter.nfev, counter.njev, reason)
