"""Build one population's kernel in each environment."""

from pathlib import Path

from coralcast.files.records import read_record
from coralcast.files.stored import write_frame
from coralcast.pipeline.job import run_job
from coralcast.population.kernel import build_kernels, kernels_to_frame
from coralcast.rates.fit import Fit
from coralcast.results.kernel_files import write_kernel_files
from coralcast.study.inputs import KernelInputs


def main(fit: Path, settings: KernelInputs, kernels: Path, csv: Path) -> None:
    rates = read_record(fit, Fit)
    built = build_kernels(rates.form, rates.parameters)
    write_frame(kernels, kernels_to_frame(built))
    write_kernel_files(csv, rates, built if settings.as_csv else {})


if __name__ == "__main__":
    run_job(main)
