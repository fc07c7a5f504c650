"""Where things are in the census folder."""

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from coralcast.files.records import read_record
from coralcast.names import PopulationName, slug


@dataclass(frozen=True)
class Index:
    """The populations that are fitted, in the study's order."""

    names: tuple[PopulationName, ...] = ()
    traced: tuple[str, ...] = ()
    """The slugs of those whose series of λ needs a fit of its own."""

    @cached_property
    def populations(self) -> list[str]:
        return [name.slug for name in self.names]

    @property
    def compared(self) -> dict[str, list[str]]:
        """For each group that has several, its slug and those of its populations."""
        groups: dict[str, list[str]] = {}
        for name in self.names:
            groups.setdefault(slug(name.group), []).append(name.slug)
        return {group: own for group, own in groups.items() if len(own) > 1}

    def name(self, population: str) -> PopulationName:
        return self.names[self.populations.index(population)]

    def level(self, population: str, column: str) -> str:
        return self.name(population).levels.get(column, "")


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

    def measurements(self, population: str) -> Path:
        return self.folder / f"{population}.measurements.parquet"

    def sizes(self, population: str) -> Path:
        return self.folder / f"{population}.sizes.parquet"

    def dated(self, population: str) -> Path:
        return self.folder / f"{population}.dated.parquet"

    def start(self, population: str) -> Path:
        return self.folder / f"{population}.start.json"

    def by_interval(self, population: str) -> Path:
        return self.folder / f"{population}.intervals.parquet"

    def read_index(self) -> Index:
        return _read_index(self.index, self.index.stat().st_mtime_ns)


@cache
def _read_index(path: Path, _written: int) -> Index:
    """Planning asks for it several times for each job."""
    return read_record(path, Index)
