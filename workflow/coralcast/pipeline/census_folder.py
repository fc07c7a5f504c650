"""The folder in which the census is handed on, with a few small files for each population.

Snakemake compares those by checksum, so a population whose rows did not change is not fitted again.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from coralcast.census.issues import CensusError
from coralcast.census.populations import Population
from coralcast.census.summary import CensusReport
from coralcast.files.atomic import replacing
from coralcast.files.output import write_csv
from coralcast.files.records import write_json, write_record
from coralcast.files.stored import write_bundle, write_frame
from coralcast.names import slug
from coralcast.pipeline.census_paths import CensusPaths


@contextmanager
def keeping_findings(path: Path) -> Iterator[None]:
    """The tables of the last good run stay as they are, so a refused census's findings go here."""
    path.unlink(missing_ok=True)
    try:
        yield
    except CensusError as error:
        write_csv(path, error.issues)
        if len(error.issues) > 1:
            error.footer = f" Every finding is in {path}."
        raise


def write_census(folder: Path, populations: Sequence[Population], report: CensusReport) -> None:
    with replacing(folder) as scratch:
        paths = CensusPaths(scratch)
        for population in populations:
            write_frame(paths.transitions(slug(population.group)), population.transitions)
            write_frame(paths.fecundity(slug(population.group)), population.fecundity)
            write_record(paths.start(slug(population.group)), population.start)
        write_bundle(paths.report, report)
        write_json(paths.index, {"populations": [slug(each.group) for each in populations]})
