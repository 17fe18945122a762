"""Write the text of `--help`, with the flags under headings and each beside its sentence."""

import inspect
import shutil
import textwrap
from enum import Enum
from typing import Any

_NARROWEST, _WIDEST = 30, 100
_SIDE_BY_SIDE = 60  # in fewer columns, each sentence goes below its flag
_LABEL_WIDTH = 22
_GENERAL = "Options"


def help_text(command: Any, ctx: Any, *, hidden: bool = False) -> str:
    width = max(_NARROWEST, min(shutil.get_terminal_size().columns, _WIDEST))
    sections: dict[str, list[tuple[str, str]]] = {}
    for name, each in getattr(command, "commands", {}).items():
        sections.setdefault("Commands", []).append((name, each.help.split("\n\n")[0]))
    for flag in command.get_params(ctx):
        if flag.param_type_name == "option" and (hidden or not flag.hidden):
            heading = getattr(flag, "rich_help_panel", None) or _GENERAL
            sections.setdefault(heading, []).append((flag_label(flag), flag_meaning(flag)))
    blocks = [
        f"Usage: {ctx.command_path} {' '.join(command.collect_usage_pieces(ctx))}",
        *(_wrapped(text, width) for text in inspect.cleandoc(command.help).split("\n\n")),
    ]
    for heading, rows in sections.items():
        blocks.append("\n".join([f"{heading}:", *(_row(*row, width) for row in rows)]))
    if command.epilog:  # never wrapped, so that they can be pasted
        blocks.append(f"Examples:\n{textwrap.indent(command.epilog, '  ')}")
    return "\n\n".join(blocks)


def flag_label(flag: Any) -> str:
    names = ", ".join([*sorted(flag.opts, key=len), *flag.secondary_opts])
    return names if flag.is_flag else f"{names} {flag.metavar or 'X'}"


def flag_meaning(flag: Any) -> str:
    default = flag.default.value if isinstance(flag.default, Enum) else flag.default
    if flag.is_flag or not isinstance(default, str | int | float):
        return str(flag.help)
    return f"{flag.help} Default: {default}."


def _row(label: str, meaning: str, width: int) -> str:
    narrow = width < _SIDE_BY_SIDE
    text = _wrapped(meaning, width, " " * (6 if narrow else _LABEL_WIDTH + 4))
    if narrow or len(label) > _LABEL_WIDTH:
        return f"  {label}\n{text}"
    return f"  {label:{_LABEL_WIDTH}}  {text.lstrip()}"


def _wrapped(text: str, width: int, margin: str = "") -> str:
    return textwrap.fill(
        " ".join(text.split()),
        width,
        initial_indent=margin,
        subsequent_indent=margin,
        break_on_hyphens=False,
        break_long_words=False,
    )
