"""The study's `projection` section."""

from typing import Annotated, Literal

from pydantic import Field

from coralcast.study.section import Files, Section, Year


class StartFile(Section):
    """A survey of sizes to start from."""

    file: Annotated[Files, Field(min_length=1)]
    """A row for each colony, with `size` in the census's unit, and `taxon` as in the census."""
    year: Year


StartChoice = Literal["last", "stable"] | Year | StartFile


class RunSettings(Section):
    """How far, and how many times, each population is carried forward."""

    until: Year = 2100
    trajectories: Annotated[int, Field(ge=1, le=100_000)] = 1000
    resample: bool = True
    """False lets only the weather vary."""


class ProjectionSettings(RunSettings):
    """Where each population starts, and how it is carried forward."""

    start: StartChoice = "last"
    """The last census that an environment uses, a census year, the stable sizes, or a file."""

    @property
    def is_set(self) -> bool:
        return bool(self.model_dump(exclude_defaults=True))
