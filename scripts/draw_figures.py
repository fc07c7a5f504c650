"""Draw the figures that span the whole study."""

from pathlib import Path

from coralcast.files.stored import read_part
from coralcast.pipeline.job import run_job
from coralcast.report.gallery import write_gallery
from coralcast.report.study_figures import study_figures
from coralcast.results.columns import COLUMNS
from coralcast.study.schema import ReportInputs


def main(tables: Path, settings: ReportInputs, figures: Path) -> None:
    results = {name: read_part(tables, name) for name in COLUMNS}
    write_gallery(figures, study_figures(results, settings))


if __name__ == "__main__":
    run_job(main)
