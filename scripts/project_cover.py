"""Project one population under every scenario."""

from pathlib import Path

from coralcast.files.records import read_record
from coralcast.files.stored import read_bundle, read_part, write_bundle
from coralcast.pipeline.job import run_job
from coralcast.population.draws import Draws
from coralcast.population.start import Start
from coralcast.projection.projecting import project_cover
from coralcast.rates.fit import Fit
from coralcast.study.inputs import ProjectionInputs


def main(
    fit: Path,
    draws: Path,
    start: Path,
    stress: Path | None,
    study_file: Path,
    settings: ProjectionInputs,
    projection: Path,
) -> None:
    projected = project_cover(
        read_record(fit, Fit).form,
        read_bundle(draws, Draws),
        read_record(start, Start),
        read_part(stress, "table") if stress else None,
        settings,
        study_file.name,
    )
    write_bundle(projection, projected)


if __name__ == "__main__":
    run_job(main)
