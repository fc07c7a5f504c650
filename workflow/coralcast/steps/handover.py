"""What the steps hand to each other: a result's name, and its Parquet and JSON under `.work/`."""

import pkgutil
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from pydantic import TypeAdapter

from coralcast.io.store import (
    DamagedError,
    read_bundle,
    read_frame,
    read_json,
    read_part,
    replacing,
    write_bundle,
    write_frame,
    write_json,
)
from coralcast.names import PopulationName

if TYPE_CHECKING:
    from coralcast.census.populations import Population
    from coralcast.census.transitions import CensusReport

WORK = ".work"
"""In a study's folder, that of the jobs' results and logs."""

_CONTENTS = "contents.json"
_NAMES = TypeAdapter(list[str | PopulationName])


@dataclass(frozen=True)
class Result:
    """Stands, among a step's arguments, for what an earlier job gives."""

    step: str
    key: Hashable
    """What the job is for, such as a population or a site."""
    path: Path
    entry: str = ""
    """One file of a checkpoint's folder. A job that reads it reruns only if its bytes change."""
    table: str = ""
    """One frame of the result, in place of all of it."""
    as_path: bool = False
    """The job is given the path, and reads it itself."""

    def file(self, entry: str) -> "Result":
        return replace(self, path=self.path / entry, entry=entry)

    def frame(self, table: str) -> "Result":
        return replace(self, table=table)

    def read(self) -> Any:
        if self.as_path:
            return self.path
        return read_part(self.path, self.table) if self.table else read_result(self.path)


@dataclass(frozen=True)
class OnDemand(Mapping[Any, Any]):
    """Its values are fetched when they are asked for, as all at once might not fit in memory."""

    sources: Mapping[Any, Any]
    fetch: Callable[[Any], Any]

    def __getitem__(self, key: Any) -> Any:
        return self.fetch(self.sources[key])

    def __contains__(self, key: object) -> bool:
        return key in self.sources

    def __iter__(self) -> Iterator[Any]:
        return iter(self.sources)

    def __len__(self) -> int:
        return len(self.sources)


def filled_in(argument: Any, fetch: Callable[[Result], Any]) -> Any:
    """The argument, with each `Result` in it replaced by what it stands for."""
    if isinstance(argument, Result):
        return fetch(argument)
    if isinstance(argument, list | tuple):
        return type(argument)(filled_in(each, fetch) for each in argument)
    if isinstance(argument, dict):
        return OnDemand(argument, lambda each: filled_in(each, fetch))
    return argument


def write_result(path: Path, result: Any) -> None:
    """A frame as .parquet, or a record as .json; or as a folder, a dataclass or dict of those."""
    kind = f"{type(result).__module__}:{type(result).__qualname__}"
    if path.suffix == ".parquet":
        write_frame(path, result)
    elif path.suffix == ".json":
        record = TypeAdapter(type(result)).dump_python(result, mode="json")
        write_json(path, {"kind": kind, "record": record})
    elif isinstance(result, Mapping):
        with replacing(path) as folder:
            for name, each in result.items():
                write_result(_entry(folder, name), each)
            write_json(folder / _CONTENTS, {"names": _NAMES.dump_python([*result], mode="json")})
    else:
        with replacing(path) as folder:
            write_bundle(folder, result)
            write_json(folder / _CONTENTS, {"kind": kind})


def read_result(path: Path) -> Any:
    """What `write_result` was given."""
    if path.suffix == ".parquet":
        return read_frame(path)
    stored = read_json(path if path.suffix == ".json" else path / _CONTENTS)
    if "names" in stored:
        names = _NAMES.validate_python(stored["names"])
        return OnDemand({name: _entry(path, name) for name in names}, read_result)
    if not stored.get("kind", "").startswith("coralcast."):
        raise DamagedError.at(path)
    kind = pkgutil.resolve_name(stored["kind"])
    if "record" in stored:
        return TypeAdapter(kind).validate_python(stored["record"])
    return read_bundle(path, kind)


def _entry(folder: Path, name: str | PopulationName) -> Path:
    return folder / (name if isinstance(name, str) else name.slug)


# The census is handed on as a few small files for each population. Snakemake compares those by
# checksum, so a population whose rows did not change is not fitted again.

INDEX, CENSUS_REPORT, CONNECTIVITY = "populations.json", "report", "connectivity.parquet"


@dataclass(frozen=True)
class Index:
    """The populations that are fitted, in the study's order."""

    names: tuple[PopulationName, ...] = ()
    traced: tuple[PopulationName, ...] = ()
    """Those whose series of λ needs a fit of its own."""


def census_files(populations: "Sequence[Population]", report: "CensusReport") -> dict[str, Any]:
    """By file name: the index, the report, and each part of each population."""
    traced = tuple(each.name for each in populations if len(each.by_interval))
    files = {INDEX: Index(tuple(each.name for each in populations), traced), CENSUS_REPORT: report}
    files[CONNECTIVITY] = report.connectivity
    for each in populations:
        parts = {part.name: getattr(each, part.name) for part in fields(each)}
        files |= {
            census_file(each.name, part): content
            for part, content in parts.items()
            if part == "start" or isinstance(content, pd.DataFrame)
        }
    return files


def census_file(name: PopulationName, part: str) -> str:
    """`part` is a field of `Population`."""
    return f"{name.slug}.{part}.{'json' if part == 'start' else 'parquet'}"
