"""Build one population's kernel in each environment."""

from pathlib import Path

from coralcast.files.records import read_record
from coralcast.files.stored import write_frame
from coralcast.pipeline.job import run_job
from coralcast.population.kernel import build_kernels, kernels_to_frame
from coralcast.rates.fit import Fit


def main(fit: Path, kernels: Path) -> None:
    rates = read_record(fit, Fit)
    write_frame(kernels, kernels_to_frame(build_kernels(rates.form, rates.parameters)))


if __name__ == "__main__":
    run_job(main)
