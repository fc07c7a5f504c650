"""Build one population's kernel in each environment, and write it as CSV."""

from pathlib import Path

from coralcast.fitting.parameters import Fit
from coralcast.ipm.kernel import build_kernels
from coralcast.results.populations import write_kernel_files


def main(fit: Fit, folder: Path) -> None:
    write_kernel_files(folder, fit, build_kernels(fit.form, fit.parameters))
