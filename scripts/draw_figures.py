"""Draw the figures that span the whole study."""

from pathlib import Path

from coralcast.io.store import read_tables
from coralcast.report.figures.catalogue import study_figures
from coralcast.report.gallery import write_gallery
from coralcast.study.schema import StudySettings


def main(tables: Path, settings: StudySettings, folder: Path) -> None:
    results = read_tables(tables)
    write_gallery(folder, study_figures(results, settings))
