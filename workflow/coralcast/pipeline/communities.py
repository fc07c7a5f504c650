"""A community as the stages before its projection left it, and its results as a folder."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from coralcast.climate.refitting import future_heat, refitter
from coralcast.files.atomic import replacing
from coralcast.files.records import read_record
from coralcast.files.stored import read_bundle, read_part, write_bundle
from coralcast.names import PopulationName
from coralcast.population.draws import Draws
from coralcast.population.start import Start
from coralcast.projection.members import Member
from coralcast.projection.outlook import Outlook
from coralcast.rates.fit import Fit
from coralcast.rates.heat_fit import HeatFit
from coralcast.study.inputs import ProjectionInputs


def read_members(
    fits: Sequence[Path], draws: Sequence[Path], starts: Sequence[Path], slopes: Sequence[Path]
) -> list[Member]:
    """`slopes` is empty unless the study projects by degree."""
    members = []
    for fit_file, folder, start in zip(fits, draws, starts, strict=True):
        fit = read_record(fit_file, Fit)
        members.append(
            Member(fit.name, fit.form, read_bundle(folder, Draws), read_record(start, Start))
        )
    for at, folder in enumerate(slopes):
        members[at] = members[at].by_degree(read_bundle(folder, HeatFit))
    return members


def read_outlook(stress: Path | None, heat: Path | None, inputs: ProjectionInputs) -> Outlook:
    return Outlook(
        read_part(stress, "table") if stress else None,
        future_heat(read_part(heat, "dhw")) if heat else None,
        refitter(inputs),
    )


def write_members(folder: Path, results: Mapping[PopulationName, Any]) -> None:
    """A bundle for each population, under its slug."""
    with replacing(folder) as scratch:
        for name, bundle in results.items():
            write_bundle(scratch / name.slug, bundle)
