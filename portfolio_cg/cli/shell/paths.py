"""Expand paths as a shell would, and hide their folders in a page that will be shared."""

import glob
import os
import re
import shlex
import sys
from pathlib import Path

_from_settings: list[str] = []


def note_settings(arguments: list[str]) -> None:
    """Remember what the settings file adds to the command, whose folders are private too."""
    _from_settings[:] = arguments


def at_home(path: str) -> str:
    """Expand a leading `~`, which a shell leaves alone in `--report=~/r.html` and on Windows."""
    return os.path.expanduser(path)  # noqa: PTH111 (Path's own raises for an unknown user)


def matches(pattern: str) -> list[str]:
    """The files that a glob names. A name that exists, or that matches nothing, stays as it is."""
    path = at_home(pattern)
    if os.path.lexists(path):
        return [path]
    return sorted(glob.glob(path, recursive=True)) or [path]  # noqa: PTH207 (may be absolute)


def shared_command() -> str:
    """The command as typed, but with names for paths, and quoted for a shell."""
    words = (
        prefix + (Path(value).name or value if _is_path(value) else value)
        for prefix, value in map(_split, sys.argv[1:])
    )
    return shlex.join(["portfolio-cg", *words])


def private_folders() -> set[str]:
    """The folders of the command's files, in each spelling that a message may use."""
    folders = set()
    for _, value in map(_split, [*sys.argv[1:], *_from_settings]):
        for path in matches(value) if _is_path(value) else ():
            typed = os.path.dirname(path.rstrip("/" + os.sep))  # noqa: PTH120 (keeps a leading ./)
            folders |= {typed, str(Path(path).parent), str(Path(path).absolute().parent)}
    return {folder for folder in folders if folder.strip("/" + os.sep)}


def _split(argument: str) -> tuple[str, str]:
    """`--report=a.html` and `-oa.csv` as the flag and its value."""
    value = re.sub(r"^(--[\w-]+=|-[a-z])", "", argument)
    return argument.removesuffix(value), value


def _is_path(value: str) -> bool:
    """A slash alone does not make one: `EUR/USD` and `1/2/2020` are not."""
    if "://" in value or not ("/" in value or os.sep in value):
        return False
    looks_so = re.search(r"^[~.]|\.[A-Za-z]\w*(:\w+)?$", value) or Path(value).is_absolute()
    return bool(looks_so) or os.path.lexists(matches(value)[0])
