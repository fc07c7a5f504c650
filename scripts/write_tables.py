"""Gather every stage's results into the tables, as CSV for people and as Parquet for the report."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from coralcast.io.store import write_csv, write_tables
from coralcast.results.contents import published_tables
from coralcast.results.gather import Found, gather_tables
from coralcast.steps.handover import CENSUS_REPORT
from coralcast.study.inputs import TableInputs


def main(
    census: Mapping[str, Any] | None, found: Found, settings: TableInputs, folder: Path
) -> None:
    tables = gather_tables(census[CENSUS_REPORT] if census else None, found, settings)
    write_tables(folder, tables)
    for name, table in published_tables(tables).items():
        write_csv(folder / "tables" / f"{name}.csv", table)
