"""Finds installed fonts for the letters that Matplotlib's own font lacks, such as Chinese, Korean and Hindi ones."""

from contextlib import suppress
from functools import cache
from typing import Any

from matplotlib import font_manager, ft2font
from matplotlib.text import Text

_USUAL = "DejaVu Sans"
_MOST_NAMED = 8  # letters, in a warning


@cache
def _font(path: str) -> Any:
    return ft2font.FT2Font(path)


@cache
def _installed() -> list[font_manager.FontEntry]:
    """The upright fonts, with the plainest first. Matplotlib's list is from its first run, so later ones are added."""
    manager = font_manager.fontManager
    for path in sorted(set(font_manager.findSystemFonts()) - {entry.fname for entry in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    # The "last resort" font has a box for every letter.
    entries = [one for one in manager.ttflist if one.style == "normal" and "last resort" not in one.name.lower()]
    return sorted(entries, key=lambda one: (one.weight not in (400, "normal"), "Sans" not in one.name, one.name))


@cache
def _family_for(letter: str) -> str | None:
    """Names a font that has the letter, or returns None."""
    if _font(font_manager.findfont(_USUAL)).get_char_index(ord(letter)):
        return _USUAL
    for entry in _installed():
        with suppress(OSError, RuntimeError):
            if _font(entry.fname).get_char_index(ord(letter)):
                return entry.name
    return None


def lend_fonts(figure: Any) -> str:
    """Gives each text of a figure the fonts that its letters need. Returns a warning if some letters have none."""
    lacking: dict[str, None] = {}
    for text in figure.findobj(Text):
        families = {letter: _family_for(letter) for letter in text.get_text() if not letter.isascii()}
        lacking |= {letter: None for letter, family in families.items() if family is None}
        if lent := [family for family in dict.fromkeys(families.values()) if family and family != _USUAL]:
            text.set_fontfamily([_USUAL, *lent])
    if not lacking:
        return ""
    letters = " ".join(list(lacking)[:_MOST_NAMED])
    return f"no installed font has {letters}, so figures show boxes there. Install one that does, such as Noto Sans"
