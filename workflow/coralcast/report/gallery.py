"""Finished figures, as the drawing jobs hand them to the page."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter

from coralcast.io.store import read_json, replacing, write_json
from coralcast.names import PopulationName, level_label, without_hashes

Topic = Literal[
    "population",
    "kernels",
    "lambda",
    "thresholds",
    "ltre",
    "ltre_parameters",
    "series",
    "effects",
    "by_covariate",
    "lambda_by_covariate",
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
    "survey_plan",
    "system",
    "sites",
]

OVERVIEW = "overview"
"""The folder of the figures that span the study."""

_INDEX = ".gallery.json"
"""The dot keeps it from being published."""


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
    files: Mapping[str, bytes] = field(default_factory=dict, compare=False)
    """By suffix, its other formats, until they are written."""
    links: tuple[str, ...] = field(default=(), compare=False)
    """Those files and the SVG once they are, as paths from the report."""


@dataclass(frozen=True)
class Gallery:
    pictures: tuple[Picture, ...]
    population: PopulationName | None = None
    """None for the figures that span the study."""
    scope: str = ""

    def at(self, levels: Mapping[str, str]) -> "Gallery":
        return replace(self, scope=level_label(levels))

    def on(self, topic: Topic, named: str = "") -> tuple[Picture, ...]:
        """The pictures of a topic that have `named` in their names."""
        return tuple(
            picture
            for picture in self.pictures
            if (picture.topic, picture.scope) == (topic, self.scope) and named in picture.name
        )


def write_gallery(folder: Path, gallery: Gallery) -> None:
    """A file for each picture and format, and an index with the rest."""
    entries = [asdict(picture) for picture in gallery.pictures]
    stems = without_hashes(picture.name for picture in gallery.pictures)
    with replacing(folder) as scratch:
        scratch.mkdir()
        for entry in entries:
            files = entry.pop("files") | {"svg": entry.pop("svg").encode()}
            entry["links"] = [f"{stems[entry['name']]}.{suffix}" for suffix in files]
            for name, content in zip(entry["links"], files.values(), strict=True):
                (scratch / name).write_bytes(content)
        population = gallery.population and asdict(gallery.population)
        write_json(scratch / _INDEX, {"population": population, "pictures": entries})


def read_gallery(folder: Path, place: str) -> Gallery:
    """`place` is where its files will be published, as a path from the report."""
    index = read_json(folder / _INDEX)
    for entry in index["pictures"]:
        entry["svg"] = (folder / entry["links"][-1]).read_text(encoding="utf-8")
        entry["links"] = [f"{place}/{name}" for name in entry["links"]]
    return TypeAdapter(Gallery).validate_python(index)
