"""Fit one population's vital rates, and write its parameter file."""

from pathlib import Path

from coralcast.files.records import write_record
from coralcast.files.stored import read_frame
from coralcast.pipeline.job import run_job
from coralcast.rates.fitting import fit_rates
from coralcast.study.inputs import FitInputs


def main(transitions: Path, measurements: Path, settings: FitInputs, fit: Path) -> None:
    write_record(fit, fit_rates(read_frame(transitions), read_frame(measurements), settings))


if __name__ == "__main__":
    run_job(main)
