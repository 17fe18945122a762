"""Repeat a run from its record alone: its options as a settings file, and its files by digest."""

import hashlib
import json
from pathlib import Path

_VARIES = ("run", "warnings", "comparison", "source")  # they name paths, or hold times


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(x)}" for key, x in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def _figures(document):
    kept = {key: x for key, x in document.items() if key not in _VARIES}
    return kept | {"data": {key: x for key, x in document["data"].items() if key not in _VARIES}}


def check_replay(cli, command, document, folder):
    if command == "bench":
        return
    run, replay = document["run"], folder / "replay"
    files = {
        hashlib.sha256(path.read_bytes()).hexdigest(): path
        for path in folder.rglob("*")
        if path.is_file()
    }
    replay.mkdir(exist_ok=True)
    for name, digest in run["inputs"].items():
        assert files[digest].name == name or files[digest].read_bytes() == b""
        for place in (replay, replay / files[digest].parent.name):  # an option may name its folder
            place.mkdir(exist_ok=True)
            (place / name).write_bytes(files[digest].read_bytes())
    options = {key: x for key, x in run["options"].items() if key != "config"}
    if document.get("forecast", ...) is None:  # as it is for CSV
        options["no_forecast"] = True
    for key in {"method"} & options.keys():  # a rule's file is found from the working folder
        options[key] = [str(replay / x) if ".py:" in x else x for x in options[key]]
    settings = Path(replay, "replay.toml")
    settings.write_text("".join(f"{key} = {_toml(x)}\n" for key, x in options.items()), "utf-8")
    assert _figures(cli(command, "--config", settings, "--format", "json").json) == _figures(
        document
    )
