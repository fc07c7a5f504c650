"""Fit one population's survival and growth against the heat that its intervals met."""

from pathlib import Path

from coralcast.files.stored import read_frame, write_bundle
from coralcast.pipeline.job import run_job
from coralcast.rates.by_degree import fit_heat
from coralcast.study.inputs import ResampleInputs


def main(dated: Path, measurements: Path, settings: ResampleInputs, slopes: Path) -> None:
    write_bundle(slopes, fit_heat(read_frame(dated), read_frame(measurements), settings))


if __name__ == "__main__":
    run_job(main)
