"""Gather every stage's results into the tables, as CSV for people and as Parquet for the report."""

from pathlib import Path

from coralcast.files.output import write_csv
from coralcast.files.stored import write_parts
from coralcast.pipeline.gathering import Stored, gather_tables
from coralcast.pipeline.job import run_job
from coralcast.study.inputs import TableInputs


def main(
    census: Path | None,
    fits: list[Path],
    outcomes: list[Path],
    projections: list[Path],
    series: list[Path],
    contrasts: list[Path],
    answers: list[Path],
    observed: list[Path],
    heat: list[Path],
    stress: list[Path],
    slopes: list[Path],
    variance: list[Path],
    actions: Path,
    sweeps: Path,
    settings: TableInputs,
    csv: list[Path],
    tables: Path,
) -> None:
    stored = Stored(
        *(census, fits, outcomes, projections, series, contrasts, answers),
        *(observed, heat, stress, sweeps, slopes, variance, actions),
    )
    gathered = gather_tables(stored, settings)
    write_parts(tables, gathered)
    for path in csv:
        write_csv(path, gathered[path.stem])


if __name__ == "__main__":
    run_job(main)
