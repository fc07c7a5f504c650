"""Write the report as one page that needs no other file, and the record of what made it."""

from pathlib import Path

from coralcast.files.records import read_record, write_record
from coralcast.files.stored import read_part
from coralcast.files.studies import with_sites
from coralcast.pipeline.job import run_job
from coralcast.pipeline.recording import describe_run
from coralcast.report.annexes import write_report
from coralcast.report.gallery import read_gallery
from coralcast.report.page import render_pages
from coralcast.results.columns import COLUMNS
from coralcast.results.history import update_history
from coralcast.results.provenance import Archives
from coralcast.study.schema import ReportInputs


def main(
    tables: Path,
    overview: Path,
    figures: list[Path],
    archives: list[Path],
    study_file: Path,
    settings: ReportInputs,
    digests: list[str],
    history: Path,
    record: Path,
    report: Path,
    pages: Path,
) -> None:
    results = {name: read_part(tables, name) for name in COLUMNS}
    study = with_sites(study_file, settings.settings)
    made_from = describe_run(study, [read_record(path, Archives) for path in archives], digests)
    past = update_history(history, results, study.settings.level_columns, made_from)
    drawn = read_gallery(overview), [read_gallery(folder) for folder in figures]
    write_record(record, made_from)
    write_report(report, pages, render_pages(settings, results, *drawn, made_from, past))


if __name__ == "__main__":
    run_job(main)
