"""Write the report as one page that needs no other file."""

from pathlib import Path

from coralcast.files.stored import read_part
from coralcast.pipeline.job import run_job
from coralcast.report.annexes import write_report
from coralcast.report.gallery import read_gallery
from coralcast.report.page import render_pages
from coralcast.results.columns import COLUMNS
from coralcast.study.schema import ReportInputs


def main(
    tables: Path,
    overview: Path,
    figures: list[Path],
    settings: ReportInputs,
    report: Path,
    pages: Path,
) -> None:
    results = {name: read_part(tables, name) for name in COLUMNS}
    galleries = [read_gallery(folder) for folder in figures]
    write_report(report, pages, render_pages(settings, results, read_gallery(overview), galleries))


if __name__ == "__main__":
    run_job(main)
