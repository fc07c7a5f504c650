"""Fit each scenario's yearly probability of heat stress."""

from pathlib import Path

from coralcast.climate.heat import YearlyHeat
from coralcast.climate.stages import fit_stress
from coralcast.files.stored import read_bundle, write_bundle
from coralcast.pipeline.job import run_job
from coralcast.study.climate import SiteClimate


def main(heat: Path, study_file: Path, settings: SiteClimate, stress: Path) -> None:
    write_bundle(stress, fit_stress(read_bundle(heat, YearlyHeat).dhw, settings, study_file))


if __name__ == "__main__":
    run_job(main)
