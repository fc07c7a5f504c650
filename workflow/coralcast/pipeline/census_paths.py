"""Where things are in the census folder."""

from dataclasses import dataclass
from pathlib import Path

from coralcast.files.records import read_json


@dataclass(frozen=True)
class CensusPaths:
    folder: Path

    @property
    def index(self) -> Path:
        return self.folder / "populations.json"

    @property
    def report(self) -> Path:
        return self.folder / "report"

    def transitions(self, population: str) -> Path:
        return self.folder / f"{population}.parquet"

    def fecundity(self, population: str) -> Path:
        return self.folder / f"{population}.fecundity.parquet"

    def start(self, population: str) -> Path:
        return self.folder / f"{population}.start.json"

    def populations(self) -> list[str]:
        """The slugs of the populations that are fitted, in the study's order."""
        return list(read_json(self.index)["populations"])
