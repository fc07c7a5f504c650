"""Finished figures, as the drawing jobs hand them to the page."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter

from coralcast.files.atomic import replacing, write_text
from coralcast.files.records import read_json, write_json
from coralcast.names import PopulationName, level_label

Topic = Literal[
    "population",
    "kernels",
    "lambda",
    "thresholds",
    "ltre",
    "ltre_parameters",
    "series",
    "contrasts",
    "ranking",
    "heat",
    "observed",
    "temperatures",
    "futures",
    "group_cover",
    "composition",
    "sizes",
    "scenarios",
    "sweep",
    "variants",
    "residuals",
    "perturbation",
    "acidification",
    "signatures",
    "risk",
    "group_risk",
    "actions",
    "degrees",
    "hindcast",
    "hindcast_sizes",
    "rate_checks",
    "variance",
]

_INDEX = "gallery.json"


@dataclass(frozen=True)
class Picture:
    name: str
    """Its file's stem, which is unique in its gallery."""
    topic: Topic
    """The part of the page that shows it."""
    title: str
    caption: str
    svg: str
    wide: bool = False
    scope: str = ""
    """The level that it is about, if it is not about the whole study."""


@dataclass(frozen=True)
class Gallery:
    pictures: tuple[Picture, ...]
    population: PopulationName | None = None
    """None for the figures that span the study."""
    scope: str = ""

    def at(self, levels: Mapping[str, str]) -> "Gallery":
        return replace(self, scope=level_label(levels))

    def on(self, topic: Topic) -> tuple[Picture, ...]:
        return tuple(
            picture
            for picture in self.pictures
            if (picture.topic, picture.scope) == (topic, self.scope)
        )


def write_gallery(folder: Path, gallery: Gallery) -> None:
    """An SVG file for each picture, and an index with the rest."""
    entries = [asdict(picture) for picture in gallery.pictures]
    with replacing(folder) as scratch:
        for entry in entries:
            write_text(scratch / f"{entry['name']}.svg", entry.pop("svg"))
        population = gallery.population and asdict(gallery.population)
        write_json(scratch / _INDEX, {"population": population, "pictures": entries})


def read_gallery(folder: Path) -> Gallery:
    index = read_json(folder / _INDEX)
    pictures = (
        Picture(**entry, svg=(folder / f"{entry['name']}.svg").read_text(encoding="utf-8"))
        for entry in index["pictures"]
    )
    return Gallery(
        tuple(pictures), TypeAdapter(PopulationName | None).validate_python(index["population"])
    )
