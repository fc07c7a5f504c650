"""Work out one population's λ and cover at each level of CO₂."""

from pathlib import Path

from coralcast.analyses.acidification import trace_acidification
from coralcast.files.records import read_record
from coralcast.files.stored import read_bundle, write_bundle
from coralcast.pipeline.job import run_job
from coralcast.population.draws import Draws
from coralcast.rates.fit import Fit
from coralcast.study.inputs import AcidificationInputs


def main(fit: Path, draws: Path, settings: AcidificationInputs, answer: Path) -> None:
    found = trace_acidification(read_record(fit, Fit), read_bundle(draws, Draws), settings)
    write_bundle(answer, found)


if __name__ == "__main__":
    run_job(main)
