"""Write the report and the record of what made it, and publish them with all other results."""

from pathlib import Path

from coralcast.fitting.parameters import Fit
from coralcast.io.store import read_tables, write_record
from coralcast.io.study_file import with_sites
from coralcast.names import without_hashes
from coralcast.report.gallery import OVERVIEW, read_gallery
from coralcast.report.page import render_pages, write_report
from coralcast.results.history import Archives, next_history
from coralcast.steps.publish import Published, publishing
from coralcast.steps.record import describe_run
from coralcast.study.schema import ReportInputs


def main(
    tables: Path,
    overview: Path,
    figures: list[Path],
    kernels: list[Path],
    fits: list[Fit],
    archives: Archives | None,
    study_file: Path,
    settings: ReportInputs,
    digests: list[str],
    folder: Path,
) -> Published:
    results = read_tables(tables)
    study = with_sites(study_file, settings.settings)
    record = describe_run(study, [archives] if archives else [], digests)
    history = next_history(folder / "history.json", results, study.settings.level_columns, record)
    named = without_hashes([OVERVIEW, *(fit.name.slug for fit in fits)])
    drawn = {each: f"figures/{named[each.name]}" for each in [overview / OVERVIEW, *figures]}
    first, *galleries = (read_gallery(*each) for each in drawn.items())
    pages = render_pages(settings, results, first, galleries, record, history)
    with publishing(folder) as edition:
        write_report(edition.path / "report.html", edition.path / "pages", pages)
        write_record(edition.path / "record.json", record)
        write_record(edition.path / "history.json", history)
        for fit in fits:
            write_record(edition.path / "rates" / f"{named[fit.name.slug]}.json", fit)
        edition.copy(tables, "tables", part="tables")
        edition.copy(overview, f"figures/{OVERVIEW}", part=OVERVIEW)
        for each in figures:
            edition.copy(each, drawn[each])
        for each in kernels:
            edition.copy(each, f"kernels/{named[each.name]}")
    return edition.published
