"""Fit one population's vital rates again to each resample of its colonies."""

from pathlib import Path

from coralcast.files.records import read_record
from coralcast.files.stored import read_frame, write_bundle
from coralcast.pipeline.job import run_job
from coralcast.rates.fit import Fit
from coralcast.rates.resampling import resample_rates
from coralcast.study.inputs import ResampleInputs


def main(
    transitions: Path, measurements: Path, fit: Path, settings: ResampleInputs, draws: Path
) -> None:
    resampled = resample_rates(
        read_record(fit, Fit), read_frame(transitions), read_frame(measurements), settings
    )
    write_bundle(draws, resampled)


if __name__ == "__main__":
    run_job(main)
