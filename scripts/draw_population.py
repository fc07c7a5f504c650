"""Draw one population's fits over its data, and its kernels."""

from pathlib import Path

from coralcast.files.records import read_record
from coralcast.files.stored import read_bundle, read_frame
from coralcast.pipeline.job import run_job
from coralcast.population.draws import Draws
from coralcast.population.kernel import kernels_from_frame
from coralcast.rates.fit import Fit
from coralcast.report.gallery import write_gallery
from coralcast.report.population_figures import population_figures
from coralcast.study.inputs import DrawingInputs


def main(
    transitions: Path,
    measurements: Path,
    fit: Path,
    draws: Path,
    kernels: Path,
    settings: DrawingInputs,
    figures: Path,
) -> None:
    drawn = population_figures(
        read_frame(transitions),
        read_record(fit, Fit),
        read_bundle(draws, Draws),
        kernels_from_frame(read_frame(kernels)),
        settings,
        read_frame(measurements),
    )
    write_gallery(figures, drawn)


if __name__ == "__main__":
    run_job(main)
