"""Species in italics, within labels that stay plain text.

Matplotlib has one style for a whole text, unless it reads it as mathematics.
"""

import math
import re
from collections.abc import Iterable
from functools import partial
from typing import Any

from matplotlib.font_manager import FontProperties
from matplotlib.text import Text

from coralcast.report.species import species_runs


def species_in(texts: Iterable[Text]) -> "re.Pattern[str] | None":
    """A pattern for their words in italics. A name may be broken over two lines."""
    words = {run for text in texts for run, italic in species_runs(text.get_text()) if italic}
    either = "|".join(map(re.escape, sorted(words)))
    return re.compile(rf"(?<![^\W_])({either})(?![^\W_])") if words else None


def in_svg(svg: str, species: "re.Pattern[str]") -> str:
    def slanted(text: re.Match[str]) -> str:
        return species.sub(r'<tspan font-style="italic">\1</tspan>', text[0])

    return re.sub(r"(?<=>)[^<>]+(?=</text>)", slanted, svg)


def in_print(texts: Iterable[Text], species: "re.Pattern[str]") -> None:
    """From now on, these are drawn a piece at a time."""
    for text in texts:
        if species.search(text.get_text()):
            text.draw = partial(_draw, text, species)  # type: ignore[method-assign]


def _draw(text: Text, species: "re.Pattern[str]", renderer: Any) -> None:
    Text.draw(text, _Slanting(renderer, species))  # type: ignore[arg-type]


class _Slanting:
    """A renderer that writes some words in italics."""

    def __init__(self, renderer: Any, species: "re.Pattern[str]") -> None:
        self._renderer, self._species = renderer, species

    def __getattr__(self, name: str) -> Any:
        return getattr(self._renderer, name)

    def draw_text(
        self, gc: Any, x: float, y: float, line: str, font: FontProperties, angle: float, **_: Any
    ) -> None:
        def width(text: str) -> float:
            # A last space would not count.
            measure = self._renderer.get_text_width_height_descent
            return float(measure(f"{text}|", font, False)[0] - measure("|", font, False)[0])

        italic, done = font.copy(), ""
        italic.set_style("italic")
        across, up = math.cos(math.radians(angle)), math.sin(math.radians(angle))
        up *= -1 if self._renderer.flipy() else 1
        for at, run in enumerate(self._species.split(line)):
            start, own = width(done), italic if at % 2 else font
            if run.strip():
                self._renderer.draw_text(gc, x + across * start, y + up * start, run, own, angle)
            done += run
