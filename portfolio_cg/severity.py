"""Mark how much a warning matters, and choose the warnings to show when there are many."""

from collections.abc import Iterable


class _Grave(str):
    __slots__ = ()


class _Minor(str):
    __slots__ = ()


def grave(warning: str) -> str:
    """Mark a warning that the result may be wrong or unsafe to act on. It is shown first."""
    return _Grave(warning)


def minor(warning: str) -> str:
    """Mark a warning that only says how something was read. It is the first to be folded away."""
    return _Minor(warning)


def is_grave(warning: str) -> bool:
    return type(warning) is _Grave


def reworded(warning: str, text: str) -> str:
    """The text, with the warning's severity."""
    return type(warning)(text)


def worst_first(warnings: Iterable[str]) -> list[str]:
    """Each warning once, and those of one severity in the order given."""
    return sorted(dict.fromkeys(warnings), key=lambda w: (type(w) is not _Grave, type(w) is _Minor))


def short_list(warnings: Iterable[str], most: int) -> list[str]:
    """The `most` worst, and every kind of grave one. Many of a kind never crowd out another."""
    ranked = worst_first(warnings)
    kinds: list[str] = []
    for warning in ranked:
        if len(kinds) >= most and type(warning) is not _Grave:
            break
        if not any(_alike(warning, kind) for kind in kinds):
            kinds.append(warning)
    repeats = [warning for warning in ranked if warning not in kinds]
    kept = {*kinds, *repeats[: max(0, most - len(kinds))]}
    return [warning for warning in ranked if warning in kept]


def _alike(one: str, other: str) -> bool:
    """Whether both say the same of different files, rows or assets."""
    first, second = (
        {word for word in text.split() if word.isalpha() and word.islower()}
        for text in (one, other)
    )
    return len(first & second) > 0.8 * len(first | second)
