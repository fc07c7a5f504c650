"""Fit each variant of one population's model, and work out its λ."""

from pathlib import Path

from coralcast.analyses.variants import compare_variants
from coralcast.files.records import read_record
from coralcast.files.stored import read_bundle, read_frame, write_bundle
from coralcast.pipeline.job import run_job
from coralcast.population.draws import Draws
from coralcast.rates.fit import Fit
from coralcast.study.inputs import VariantInputs


def main(
    fit: Path,
    draws: Path,
    transitions: Path,
    measurements: Path,
    settings: VariantInputs,
    answer: Path,
) -> None:
    found = compare_variants(
        read_record(fit, Fit),
        read_bundle(draws, Draws),
        read_frame(transitions),
        read_frame(measurements),
        settings,
    )
    write_bundle(answer, found)


if __name__ == "__main__":
    run_job(main)
