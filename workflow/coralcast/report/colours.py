"""The colour of each environment and scenario, which is the same in all of a study's figures.

The colours are from Okabe and Ito's and Paul Tol's palettes for colour-blind readers.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import cycle
from typing import Literal

from coralcast.climate.series import OBSERVED, is_historical
from coralcast.names import NORMAL, STRESS

Dashes = Literal["", "-", "--", "-.", ":"]

INK = "#1c2833"
GREY = "#6b7785"
PALE_GREY = "#d3d9df"


@dataclass(frozen=True)
class Look:
    colour: str
    dashes: Dashes = "-"
    marker: str = ""
    name: str = field(default="", compare=False)
    """The series that it stands for, in a figure's legend and table."""

    def named(self, name: str) -> "Look":
        return replace(self, name=name)


OBSERVATIONS = Look(INK, "-", "P")
ALL_ENVIRONMENTS = Look("#aa4499")
_USUAL_ENVIRONMENTS = {NORMAL: Look("#0072b2", "-", "o"), STRESS: Look("#d55e00", "--", "^")}
_OTHER_COLOURS = ["#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"]
_OTHER_ENVIRONMENTS = [
    *(Look(colour, "-.", "s") for colour in _OTHER_COLOURS),
    *(Look(colour, ":", "D") for colour in _OTHER_COLOURS),
]
_SCENARIO_COLOURS = ["#332288", "#44aa99", "#e69f00", "#882255", "#56b4e9", "#117733", "#cc6677"]
_FORCINGS = {"26": 0, "45": 1, "60": 2, "70": 2, "85": 3, "19": 4}
GROUP_COLOURS = [
    *("#4477aa", "#ee6677", "#228833", "#ccbb44", "#66ccee", "#aa3377", "#ee7733", "#555555"),
]
_SOURCE_MARKERS = "x+|12"
_DASHES: list[Dashes] = ["-", "--", ":", "-."]
# Dashes tell them apart in grey. A colour that comes round again has other dashes and marker.
_SCENARIOS = list(map(Look, 3 * _SCENARIO_COLOURS, cycle(_DASHES), cycle("os^Dv")))


def environment_looks(environments: Iterable[str]) -> dict[str, Look]:
    names = list(dict.fromkeys(environments))
    others = sorted(set(names) - set(_USUAL_ENVIRONMENTS))
    looks = _USUAL_ENVIRONMENTS | dict(zip(others, cycle(_OTHER_ENVIRONMENTS)))
    return {name: looks[name].named(name) for name in names}


def series_looks(names: Iterable[str]) -> dict[str, Look]:
    """For rates, responses and the like, in the order given."""
    looks = map(Look, cycle(GROUP_COLOURS), cycle(_DASHES), cycle("os^Dv"))
    return {name: look.named(name) for name, look in zip(dict.fromkeys(names), looks, strict=False)}


def source_looks(sources: Iterable[str]) -> dict[str, Look]:
    """For other sources' λ. Their markers are thin, so that those that coincide can all be seen."""
    markers = zip(dict.fromkeys(sources), cycle(_SOURCE_MARKERS))
    return {name: Look(INK, "", marker, f"{name} λ") for name, marker in markers}


def scenario_looks(scenarios: Iterable[str]) -> dict[str, Look]:
    """Give it all the study's scenarios. A usual pathway has its colour in every study."""
    names = sorted(set(scenarios))
    looks = {name: Look(GREY, "-", "o") for name in names if is_historical(name)}
    looks |= {name: OBSERVATIONS for name in names if name.casefold() == OBSERVED}
    free = list(_SCENARIOS)
    for name in names:
        colour = _pathway_colour(name)
        if look := next((each for each in free if each.colour == colour), None):
            looks[name] = free.pop(free.index(look))
    looks |= dict(zip([name for name in names if name not in looks], cycle(free or _SCENARIOS)))
    return {name: look.named(name) for name, look in looks.items()}


def _pathway_colour(scenario: str) -> str | None:
    """By the forcing in a name such as RCP8.5 or ssp585."""
    found = re.search(r"(?:rcp|ssp\d)(\d\d)", re.sub(r"[\W_]", "", scenario.casefold()))
    return _SCENARIO_COLOURS[_FORCINGS[found[1]]] if found and found[1] in _FORCINGS else None
