"""Record what a result was made from: the options, and a digest of each file that was read."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

from portfolio_cg.version import __version__

# These change how a result is reached or shown, and never the result.
NOT_RECORDED = frozenset(
    "all_warnings format jobs latex out plot progress report resume scheduler warm_start".split()
)


@dataclass(frozen=True)
class RunRecord:
    """The `options` by name, and the `inputs`: each file's SHA-256, by its path as it was given."""

    options: dict[str, Any] = field(default_factory=dict)
    inputs: dict[str, str] = field(default_factory=dict)

    def document(self) -> dict[str, Any]:
        """The record for JSON and pages. It has no folders and no clock time."""
        names = _short_names(self.inputs)
        options = {key: _plain(self.options[key], names) for key in sorted(self.options)}
        inputs = {names[_normal(path)]: digest for path, digest in self.inputs.items()}
        return {"version": __version__, "options": options, "inputs": dict(sorted(inputs.items()))}

    def folders(self) -> set[str]:
        """The folders of the inputs and those above them, which a shared page must not show."""
        paths = [each for path in self.inputs for each in (path, os.path.dirname(path))]  # noqa: PTH120
        folders = {os.path.dirname(path) for path in paths}  # noqa: PTH120 (keeps a leading ./)
        return {folder for folder in folders if folder.strip("/" + os.sep)}

    def as_text(self) -> str:
        """The record for a frame's `attrs`, which pandas copies at every operation."""
        return json.dumps({"options": _plain(self.options, {}), "inputs": self.inputs})

    @classmethod
    def from_text(cls, text: object) -> "RunRecord":
        try:
            record = json.loads(str(text))
            return cls(dict(record["options"]), dict(record["inputs"]))
        except (ValueError, KeyError, TypeError):  # `attrs` are the user's too
            return cls()


class Recorded:
    """A value that can tell the run which made it."""

    __slots__ = ()

    def _record(self, run: RunRecord) -> None:
        vars(self)["_run"] = run

    def _as_options(self, name: str) -> Mapping[str, Any]:
        """The options that this value stands for when it is the argument `name` of a later call."""
        return run_of(self).options

    def _inputs(self) -> Mapping[str, str]:
        return run_of(self).inputs


def run_of(value: object) -> RunRecord:
    """The record that a result or a frame carries, or else an empty one."""
    if isinstance(value, Recorded):
        return vars(value).get("_run") or RunRecord()
    attrs = getattr(value, "attrs", None)
    has_record = isinstance(attrs, dict) and "run" in attrs
    return RunRecord.from_text(attrs["run"]) if attrs and has_record else RunRecord()


def attach(value: object, run: RunRecord) -> None:
    """Let a result or a frame carry the record."""
    if isinstance(value, Recorded):
        value._record(run)
    elif isinstance(attrs := getattr(value, "attrs", None), dict):
        attrs["run"] = run.as_text()


def attach_if_new(value: object, run: RunRecord) -> None:
    """Let a part of a result carry the record, unless an earlier call made that part."""
    if not run_of(value).options:
        attach(value, run)


def options_of(name: str, value: object) -> Mapping[str, Any]:
    """The options that an argument stands for. A table of data brings those that read it."""
    if isinstance(value, Recorded):
        return value._as_options(name)
    is_table = len(getattr(value, "shape", ())) == 2
    return {name: _snapshot(value), **(run_of(value).options if is_table else {})}


def inputs_of(value: object) -> Mapping[str, str]:
    """The files that an argument was read from."""
    return value._inputs() if isinstance(value, Recorded) else run_of(value).inputs


_CURRENT: ContextVar[RunRecord | None] = ContextVar("run", default=None)


@contextmanager
def recording(*, pass_on: bool = True) -> Iterator[RunRecord]:
    """Gather what is noted within this. The files count for any outer recording, if `pass_on`."""
    run = RunRecord()
    token = _CURRENT.set(run)
    try:
        yield run
    finally:
        _CURRENT.reset(token)
        if pass_on and run.inputs:
            current_run().inputs.update(run.inputs)


def current_run() -> RunRecord:
    """The record that is being gathered, or else an empty one that nobody keeps."""
    return _CURRENT.get() or RunRecord()


def note_input(path: str | os.PathLike[str], content: bytes) -> None:
    if run := _CURRENT.get():
        run.inputs[os.fspath(path)] = hashlib.sha256(content).hexdigest()


def _snapshot(value: Any) -> Any:
    """The value as it is now, in a form that can be pickled."""
    if value is None or isinstance(value, str | int | float | PurePath):
        return value
    if isinstance(value, dict):
        return value.copy()
    if isinstance(value, list | tuple):
        return [_snapshot(each) for each in value]
    if len(getattr(value, "shape", ())) == 2:
        return "a table of {} by {}".format(*value.shape)
    if hasattr(value, "items"):
        return dict(value.items())
    if hasattr(value, "tolist"):
        return value.tolist()
    text = str(getattr(value, "__name__", value))
    return type(value).__name__ if " at 0x" in text else text  # an address differs in each run


def _plain(value: Any, names: Mapping[str, str]) -> Any:
    """The value for JSON, with the `names` of files and folders in place of their paths."""
    value = _snapshot(value)
    if isinstance(value, dict):
        return {str(key): _plain(each, {}) for key, each in value.items()}
    if isinstance(value, list):
        return [_plain(each, names) for each in value]
    if not isinstance(value, str | PurePath):
        return value
    path, colon, function = str(value).rpartition(":")
    if path.endswith(".py") and _normal(path) in names:
        return names[_normal(path)] + colon + function
    return names.get(_normal(value), str(value))


def _normal(path: str | PurePath) -> str:
    return os.path.normpath(os.path.expanduser(path))  # noqa: PTH111 (Path's own may raise)


def _short_names(inputs: Mapping[str, str]) -> dict[str, str]:
    """A name for each file and its folder. Files that differ keep what tells them apart."""
    digests = {_normal(path): digest for path, digest in inputs.items()}
    names: dict[str, str] = {}
    for depth in range(1, 1 + max((len(Path(path).parts) for path in digests), default=0)):
        alike: dict[str, list[str]] = {}
        for path in digests.keys() - names.keys():
            alike.setdefault("/".join(Path(path).parts[-depth:]), []).append(path)
        for name, paths in alike.items():
            if len({digests[path] for path in paths}) == 1:
                names |= dict.fromkeys(paths, name)
    folders = {str(Path(path).parent): Path(path).parent.name for path in digests}
    return {folder: name for folder, name in folders.items() if name} | names
