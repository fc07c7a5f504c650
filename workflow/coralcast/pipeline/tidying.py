"""Keeping the folders that people read free of what no longer belongs to the study."""

from collections.abc import Collection
from pathlib import Path

from coralcast.files.atomic import SCRATCH, remove

_BY_POPULATION = {"rates": ".json", "figures": "", "kernels": ""}
_SLUG = f"*-{'[0-9a-f]' * 8}"


def tidy(results: Path, populations: Collection[str]) -> None:
    """Remove the files of populations that have left, and those that a killed job had begun."""
    for folder, suffix in _BY_POPULATION.items():
        for path in (results / folder).glob(_SLUG + suffix):
            if path.stem not in populations:
                remove(path)
    for folder in (".", "tables", *_BY_POPULATION):
        for path in (results / folder).glob(f".*{SCRATCH}"):
            remove(path)
