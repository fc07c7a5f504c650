"""Project one community with each source of doubt varied apart."""

from pathlib import Path

from coralcast.pipeline.communities import read_members, read_outlook, write_members
from coralcast.pipeline.job import run_job
from coralcast.projection.projecting import Community
from coralcast.projection.variance import vary_sources
from coralcast.study.inputs import RefitInputs


def main(
    fits: list[Path],
    draws: list[Path],
    starts: list[Path],
    slopes: list[Path],
    stress: Path | None,
    heat: Path | None,
    study_file: Path,
    settings: RefitInputs,
    results: Path,
) -> None:
    members, outlook = (
        read_members(fits, draws, starts, slopes),
        read_outlook(stress, heat, settings),
    )
    write_members(results, vary_sources(Community(members, outlook, settings, study_file.name)))


if __name__ == "__main__":
    run_job(main)
