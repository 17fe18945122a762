"""Record finished runs in a file, so that an interrupted benchmark can resume.

Each line of `journal.jsonl` is `{"format": 1, "key": ..., "run": {...}}`. Lines are only
appended, so a crash can damage no more than the last one.
"""

import hashlib
import json
from dataclasses import asdict
from functools import cache
from pathlib import Path

import numpy as np

from portfolio_cg.bench.run import Run, Task
from portfolio_cg.errors import InputError
from portfolio_cg.solver import RULES

FORMAT = 1


class Journal:
    def __init__(self, folder: Path) -> None:
        self._path = folder / "journal.jsonl"
        self._runs: dict[str, Run] = {}
        self._append("")  # fail before the work, if at all
        content = self._path.read_bytes()
        for line in content.splitlines():
            self._read(line)
        if content and not content.endswith(b"\n"):
            self._append("\n")

    def find(self, task: Task) -> Run | None:
        reusable = task.problem.reusable and not _uses_own_rule(task)
        return self._runs.get(_key(task)) if reusable else None

    def add(self, task: Task, run: Run) -> None:
        self._append(json.dumps({"format": FORMAT, "key": _key(task), "run": asdict(run)}) + "\n")

    def _read(self, line: bytes) -> None:
        try:
            entry = json.loads(line)
            version = entry["format"]
            if version == FORMAT:
                self._runs[entry["key"]] = Run(**entry["run"])
        except (ValueError, KeyError, TypeError):
            return  # a damaged line costs one run
        if version != FORMAT:
            raise InputError(
                f"{self._path} has format {version}, and this version of portfolio-cg reads "
                f"format {FORMAT}. Upgrade, or choose another folder."
            )

    def _append(self, text: str) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a", encoding="utf-8") as file:
                file.write(text)
        except OSError as error:
            raise InputError(
                f"Cannot write {self._path}: {error.strerror or error}. Choose another folder."
            ) from error


def _uses_own_rule(task: Task) -> bool:
    """Whether the rule is a user's. It may have been edited since, so no run of it is reused."""
    solver = task.solver
    return not (
        isinstance(solver, str) or solver.name in RULES or solver.name.startswith("hybrid:")
    )


def _key(task: Task) -> str:
    """A digest of all that decides a run's counts."""
    solver = task.solver
    settings = (
        solver
        if isinstance(solver, str)
        else (solver.name, solver.line_search, solver.constants, solver.memory)
    )
    described = repr((_code_digest(), task.suite, task.problem, settings, task.stop))
    return hashlib.sha256(described.encode()).hexdigest()[:32]


@cache
def _code_digest() -> str:
    """A digest of the solver's code and NumPy's version, so that old runs are not mixed in."""
    package = Path(__file__).parent.parent
    digest = hashlib.sha256(np.__version__.encode())
    for path in sorted([*package.glob("solver/*.py"), *package.glob("bench/**/*.py")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()
