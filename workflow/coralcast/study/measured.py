"""The tables, other than the census, that a model is fitted to."""

import hashlib
from typing import Annotated, Literal

from coralcast.study.census import SizeSettings
from coralcast.study.section import FileEntry, OneOrMany, Section

Kind = Literal["fecundity", "survey", "outcome", "shape_factor", "speed"]


class SizedFile(FileEntry):
    """A file of colonies with their sizes."""

    size: SizeSettings | None = None
    """What its sizes are. By default they are as in the census, or else areas in cm²."""


SizedFiles = Annotated[tuple[SizedFile, ...], OneOrMany]


class Measured(Section):
    """One table, with the study's key that names it."""

    kind: Kind
    file: SizedFiles
    key: str
    from_cm2: float = 0.0
    """Smaller colonies do not count."""

    @property
    def name(self) -> str:
        """The same for every model that reads these files in this way."""
        digest = hashlib.sha256(self.model_dump_json(include={"file"}).encode()).hexdigest()
        return f"{self.kind}-{digest[:12]}"


class Needs(Section):
    """What a group's model asks of the data."""

    fits_survival: bool = True
    fits_growth: bool = True
    tables: tuple[Measured, ...] = ()
    of_variants: tuple[Measured, ...] = ()
