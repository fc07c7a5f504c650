"""Project one community under one action. The populations that only lend rates come last."""

from pathlib import Path

from coralcast.pipeline.communities import read_members, read_outlook, write_members
from coralcast.pipeline.job import run_job
from coralcast.projection.acting import project_action
from coralcast.projection.projecting import Community
from coralcast.study.inputs import ActionInputs


def main(
    fits: list[Path],
    draws: list[Path],
    starts: list[Path],
    slopes: list[Path],
    size: int,
    stress: Path | None,
    heat: Path | None,
    study_file: Path,
    settings: ActionInputs,
    results: Path,
) -> None:
    members, outlook = (
        read_members(fits, draws, starts, slopes),
        read_outlook(stress, heat, settings),
    )
    community = Community(members[:size], outlook, settings, study_file.name, members[size:])
    write_members(results, project_action(community, settings.name, settings.action))


if __name__ == "__main__":
    run_job(main)
