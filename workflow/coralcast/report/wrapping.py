"""Labels broken into lines, with names kept whole wherever they can be."""

import re
import unicodedata
from collections.abc import Iterator

_LONGEST_WORD_IN_LINES = 1.5


def width(text: str) -> int:
    """In Latin letters. A Chinese, Japanese or Korean character takes the room of two."""
    return sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in text)


def wrapped(text: str, characters: int) -> str:
    """Lines end at a space or after a slash. Only a word that is far too long is cut."""
    lines = [""]
    for piece in _pieces(text, characters):
        if lines[-1] and width(lines[-1] + piece.rstrip()) > characters:
            lines.append("")
        lines[-1] += piece
    return "\n".join(line.rstrip() for line in lines)


def _pieces(text: str, characters: int) -> Iterator[str]:
    for word in re.split(r"(?<= )|(?<=\w/)(?=\w)", re.sub(r"\s", " ", text, flags=re.ASCII)):
        if width(word.rstrip()) > _LONGEST_WORD_IN_LINES * characters:
            yield from word
        else:
            yield word
