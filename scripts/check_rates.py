"""Set each of one population's rates against its census."""

from pathlib import Path

from coralcast.analyses.residuals import check_rates
from coralcast.files.records import read_record
from coralcast.files.stored import read_frame, write_bundle
from coralcast.pipeline.job import run_job
from coralcast.rates.fit import Fit
from coralcast.study.inputs import ResampleInputs


def main(
    fit: Path, dated: Path, measurements: Path, settings: ResampleInputs, answer: Path
) -> None:
    found = check_rates(
        read_record(fit, Fit), read_frame(dated), read_frame(measurements), settings
    )
    write_bundle(answer, found)


if __name__ == "__main__":
    run_job(main)
