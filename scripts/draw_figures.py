"""Draw the figures that span the whole study."""

from pathlib import Path

from coralcast.io.store import read_part
from coralcast.report.figures.catalogue import study_figures
from coralcast.report.gallery import write_gallery
from coralcast.results.tables import COLUMNS
from coralcast.study.schema import ReportInputs


def main(tables: Path, settings: ReportInputs, folder: Path) -> None:
    results = {name: read_part(tables, name) for name in COLUMNS}
    write_gallery(folder, study_figures(results, settings))
