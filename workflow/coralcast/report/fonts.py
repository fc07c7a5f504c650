"""Fonts for a PDF or a PNG, which cannot leave a missing letter to the browser."""

from functools import cache

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.text import Text

_OWN = "DejaVu Sans"
# It has a box for every letter.
_PLACEHOLDER = "Last Resort"


def use_fonts_for_all_letters(figure: Figure) -> tuple[bool, str]:
    """Returns whether that took another font, and the letters that no font on this machine has."""
    texts = figure.findobj(Text)
    letters = sorted({letter for text in texts for letter in text.get_text() if letter > "~"})
    families = {letter: _family_with(letter) for letter in letters}
    others = sorted(set(families.values()) - {_OWN, ""})
    for text in texts:
        text.set_fontfamily([_OWN, *others])
    return bool(others), "".join(letter for letter in letters if not families[letter])


@cache
def _family_with(letter: str) -> str:
    for family in [_OWN, *sorted(fontManager.get_font_names())]:
        if not family.startswith(_PLACEHOLDER) and _has(family, letter):
            return family
    return ""


def _has(family: str, letter: str) -> bool:
    return bool(get_font(findfont(FontProperties(family=[family]))).get_char_index(ord(letter)))
