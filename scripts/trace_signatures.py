"""Solve for the changes that give one population a target λ, and follow its sizes after them."""

from pathlib import Path

from coralcast.analyses.signatures import trace_signatures
from coralcast.files.records import read_record
from coralcast.files.stored import read_bundle, read_frame, write_bundle
from coralcast.pipeline.job import run_job
from coralcast.population.draws import Draws
from coralcast.rates.fit import Fit
from coralcast.study.signatures import SignatureSettings


def main(fit: Path, draws: Path, sizes: Path, settings: SignatureSettings, answer: Path) -> None:
    found = trace_signatures(
        read_record(fit, Fit), read_bundle(draws, Draws), read_frame(sizes), settings
    )
    write_bundle(answer, found)


if __name__ == "__main__":
    run_job(main)
