"""Find fonts for the letters that matplotlib's own font lacks, as in Japanese or Thai names."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def missing_letters() -> Iterator[set[str]]:
    """Yield a set that, afterwards, holds the letters which were drawn as boxes.

    matplotlib's other remarks, on layout or on a font's weight, are of no use to our users.
    """
    missing: set[str] = set()
    logger = logging.getLogger("matplotlib")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            yield missing
    finally:
        logger.setLevel(level)
    glyphs = (re.match(r"Glyph (\d+) .*missing from", str(each.message)) for each in caught)
    missing.update(chr(int(glyph[1])) for glyph in glyphs if glyph)


def families_with(letters: set[str]) -> list[str]:
    """Few installed font families that together have as many of these letters as any do."""
    if not letters:
        return []
    from matplotlib import font_manager, ft2font

    # Not matplotlib's own list of fonts, which lacks those installed since its first run.
    covered: dict[str, set[str]] = {}
    for path in sorted(font_manager.findSystemFonts(), key=_plain_first):
        try:
            font = ft2font.FT2Font(path)
        except (OSError, RuntimeError):
            continue
        if font.scalable and not re.search("Last ?Resort", font.family_name):  # it has only boxes
            covered[path] = {letter for letter in letters if font.get_char_index(ord(letter))}
    families = []
    while covered:
        best = max(covered, key=lambda path: len(covered[path] & letters))
        if not (found := covered.pop(best) & letters):
            break
        try:
            font_manager.fontManager.addfont(best)
        except (OSError, RuntimeError):  # a font of bitmaps, as for colour emoji
            continue
        families.append(ft2font.FT2Font(best).family_name)
        letters = letters - found
    return families


def _plain_first(path: str) -> tuple[bool, bool, str]:
    name = Path(path).name.lower()
    return bool(re.search("bold|italic|oblique|light|thin", name)), "sans" not in name, name
