"""The colour of each environment and scenario, which is the same in all of a study's figures.

The colours are from Okabe and Ito's and Paul Tol's palettes for colour-blind readers.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import cycle, product

from coralcast.climate.scenarios import is_historical
from coralcast.names import NORMAL, STRESS

GREY = "#6b7785"
PALE_GREY = "#d3d9df"


@dataclass(frozen=True)
class Look:
    colour: str
    dashes: str = "-"
    marker: str = ""

    @property
    def without_marker(self) -> "Look":
        return replace(self, marker="")


_USUAL_ENVIRONMENTS = {NORMAL: Look("#0072b2", "-", "o"), STRESS: Look("#d55e00", "--", "^")}
_OTHER_ENVIRONMENTS = [
    Look(colour, dashes, marker)
    for (dashes, marker), colour in product(
        [("-.", "s"), (":", "D")], ["#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"]
    )
]
_SCENARIOS = [
    Look(colour, dashes, marker)
    for dashes, (colour, marker) in product(
        ["-", "--", "-."],
        zip(
            ["#332288", "#44aa99", "#e69f00", "#882255", "#56b4e9", "#117733", "#cc6677"],
            "os^Dv<>",
            strict=True,
        ),
    )
]


def environment_looks(environments: Iterable[str]) -> dict[str, Look]:
    names = list(dict.fromkeys(environments))
    others = sorted(set(names) - set(_USUAL_ENVIRONMENTS))
    looks = _USUAL_ENVIRONMENTS | dict(zip(others, cycle(_OTHER_ENVIRONMENTS)))
    return {name: looks[name] for name in names}


def scenario_looks(scenarios: Iterable[str]) -> dict[str, Look]:
    """Give it all the study's scenarios. In order of name, the usual pathways run cool to hot."""
    names = sorted(set(scenarios))
    past = {name: Look(GREY, "-", "o") for name in names if is_historical(name)}
    return past | dict(zip((name for name in names if name not in past), cycle(_SCENARIOS)))
