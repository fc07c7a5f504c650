"""Work out how λ differs between one group's populations, and why."""

from pathlib import Path

from coralcast.files.records import read_record
from coralcast.files.stored import read_bundle, read_part, write_bundle
from coralcast.pipeline.job import run_job
from coralcast.population.draws import Draws
from coralcast.rates.contrasts import Compared, compare_levels
from coralcast.rates.fit import Fit
from coralcast.study.inputs import ContrastInputs


def main(
    fits: list[Path],
    draws: list[Path],
    outcomes: list[Path],
    settings: ContrastInputs,
    contrasts: Path,
) -> None:
    populations = [
        Compared(read_record(fit, Fit), read_bundle(own, Draws), read_part(found, "resampled"))
        for fit, own, found in zip(fits, draws, outcomes, strict=True)
    ]
    write_bundle(contrasts, compare_levels(populations, settings))


if __name__ == "__main__":
    run_job(main)
