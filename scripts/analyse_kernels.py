"""Work out one population's λ and the rest of its eigen-analysis, with intervals."""

from pathlib import Path

from coralcast.files.records import read_record
from coralcast.files.stored import read_bundle, read_frame, write_bundle
from coralcast.pipeline.job import run_job
from coralcast.population.draws import Draws
from coralcast.population.kernel import kernels_from_frame
from coralcast.population.outcomes import analyse_kernels
from coralcast.rates.fit import Fit


def main(fit: Path, draws: Path, kernels: Path, outcomes: Path) -> None:
    found = analyse_kernels(
        read_record(fit, Fit).form,
        kernels_from_frame(read_frame(kernels)),
        read_bundle(draws, Draws),
    )
    write_bundle(outcomes, found)


if __name__ == "__main__":
    run_job(main)
