"""The folder in which the census is handed on, with a few small files for each population.

Snakemake compares those by checksum, so a population whose rows did not change is not fitted again.
"""

from collections.abc import Callable, Sequence
from pathlib import Path

from coralcast.census.issues import CensusError
from coralcast.census.populations import Population
from coralcast.census.reading import Census
from coralcast.census.summary import CensusReport
from coralcast.files.atomic import replacing
from coralcast.files.output import write_csv
from coralcast.files.records import write_record
from coralcast.files.stored import write_bundle, write_frame
from coralcast.pipeline.census_paths import CensusPaths, Index


def read_keeping_findings(read: Callable[[], Census], findings: Path) -> Census:
    """A refused census leaves the last good run's tables as they are, so its findings go here."""
    try:
        census = read()
    except CensusError as error:
        write_csv(findings, error.issues)
        if len(error.issues) > 1:
            error.footer = f" Every finding is in {findings}."
        raise
    write_csv(findings, census.issues)
    return census


def write_census(folder: Path, populations: Sequence[Population], report: CensusReport) -> None:
    with replacing(folder) as scratch:
        paths = CensusPaths(scratch)
        for each in populations:
            write_frame(paths.transitions(each.name.slug), each.transitions)
            write_frame(paths.measurements(each.name.slug), each.measurements)
            write_frame(paths.sizes(each.name.slug), each.sizes)
            write_frame(paths.by_interval(each.name.slug), each.by_interval)
            write_frame(paths.dated(each.name.slug), each.dated)
            write_record(paths.start(each.name.slug), each.start)
        write_bundle(paths.report, report)
        traced = tuple(each.name.slug for each in populations if len(each.by_interval))
        write_record(paths.index, Index(tuple(each.name for each in populations), traced))
