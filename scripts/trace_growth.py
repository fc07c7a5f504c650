"""Work out one population's λ in each interval of its census."""

from pathlib import Path

from coralcast.files.records import read_record
from coralcast.files.stored import read_frame, write_frame
from coralcast.pipeline.job import run_job
from coralcast.rates.by_interval import growth_by_interval
from coralcast.rates.fit import Fit
from coralcast.study.inputs import ResampleInputs


def main(
    transitions: Path, measurements: Path, fit: Path, settings: ResampleInputs, series: Path
) -> None:
    rows, eggs = read_frame(transitions), read_frame(measurements)
    write_frame(series, growth_by_interval(read_record(fit, Fit), rows, eggs, settings))


if __name__ == "__main__":
    run_job(main)
