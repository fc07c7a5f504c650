"""Turn sea temperatures into each year's largest degree heating weeks."""

from pathlib import Path

from coralcast.climate.stages import compute_dhw
from coralcast.files.stored import write_bundle
from coralcast.pipeline.job import run_job
from coralcast.study.climate import ClimateSettings


def main(study_file: Path, settings: ClimateSettings, heat: Path) -> None:
    write_bundle(heat, compute_dhw(settings, study_file))


if __name__ == "__main__":
    run_job(main)
