"""Check one population's residuals of growth, and move each of its parameters by 1%."""

from pathlib import Path

from coralcast.analyses.diagnostics import diagnose_model
from coralcast.files.records import read_record
from coralcast.files.stored import read_frame, write_bundle
from coralcast.pipeline.job import run_job
from coralcast.rates.fit import Fit
from coralcast.study.inputs import FitInputs


def main(fit: Path, transitions: Path, settings: FitInputs, answer: Path) -> None:
    found = diagnose_model(read_record(fit, Fit), read_frame(transitions), settings)
    write_bundle(answer, found)


if __name__ == "__main__":
    run_job(main)
