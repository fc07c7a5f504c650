"""Write the report as one page that needs no other file."""

from pathlib import Path

from coralcast.files.atomic import write_text
from coralcast.files.stored import read_part
from coralcast.pipeline.job import run_job
from coralcast.report.gallery import read_gallery
from coralcast.report.page import render_page
from coralcast.results.columns import COLUMNS
from coralcast.study.schema import ReportInputs


def main(
    tables: Path, overview: Path, figures: list[Path], settings: ReportInputs, report: Path
) -> None:
    results = {name: read_part(tables, name) for name in COLUMNS}
    galleries = [read_gallery(folder) for folder in figures]
    write_text(report, render_page(settings, results, read_gallery(overview), galleries))


if __name__ == "__main__":
    run_job(main)
