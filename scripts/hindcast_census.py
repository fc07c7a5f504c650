"""Fit one population without some of its intervals, and predict those."""

from pathlib import Path

from coralcast.analyses.hindcast import hindcast
from coralcast.files.stored import read_frame, write_bundle
from coralcast.pipeline.job import run_job
from coralcast.study.inputs import HindcastInputs


def main(dated: Path, measurements: Path, settings: HindcastInputs, answer: Path) -> None:
    write_bundle(answer, hindcast(read_frame(dated), read_frame(measurements), settings))


if __name__ == "__main__":
    run_job(main)
