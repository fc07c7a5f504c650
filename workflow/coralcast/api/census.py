"""From a study to its census."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from coralcast.api.alerts import alert
from coralcast.census.in_memory import populations_of
from coralcast.census.populations import Population
from coralcast.climate.in_memory import observations_of
from coralcast.files.settings import check_settings
from coralcast.files.studies import read_study, with_sites
from coralcast.names import PopulationName
from coralcast.notes import Note
from coralcast.results.collector import Collector
from coralcast.results.columns import refuse_taken_names
from coralcast.results.populations import add_census
from coralcast.study.loaded import Study
from coralcast.study.schema import StudySettings


@dataclass(frozen=True, eq=False)
class Census:
    """A study's surveys, read and checked."""

    study: Study = field(repr=False)
    groups: list[str]
    """The groups that can be fitted."""
    summary: pd.DataFrame = field(repr=False)
    visits: pd.DataFrame = field(repr=False)
    heat: pd.DataFrame = field(repr=False)
    issues: pd.DataFrame = field(repr=False)
    left_out: pd.DataFrame = field(repr=False)
    transitions: pd.DataFrame = field(repr=False)
    populations: Mapping[PopulationName, Population] = field(repr=False)
    intervals: pd.DataFrame = field(repr=False)

    def levels(self, group: str) -> list[dict[str, str]]:
        """Where the group can be fitted, as values of the study's `by` columns."""
        return [name.levels for name in self.populations if name.group == group]


def load_study(study: str | Path | Mapping[str, Any]) -> Study:
    """Read a study file, or take its keys as a dict, with paths relative to the current folder."""
    if isinstance(study, Mapping):
        return with_sites(Path.cwd() / "study", check_settings(StudySettings, study, "study"))
    return read_study(Path(study).expanduser())


def read_census(study: Study) -> Census:
    """Read the study's survey files, and sort them into populations and environments.

    A study with no census gives its groups, and empty tables.
    """
    refuse_taken_names(study.settings.by, study.file.name)
    curves = {site: each.curve for site, each in observations_of(study).items()}
    populations, report = populations_of(study, curves)
    results = Collector(study.settings.by)
    add_census(results, report)
    issues = results.table("data_issues")
    worrying = issues[issues["severity"] == "warning"]
    alert(
        Note(str(check), f"{len(rows)} × {check}; see `.issues`. {rows['message'].iloc[0]}")
        for check, rows in worrying.groupby("check")
    )
    return Census(
        study=study,
        groups=list(dict.fromkeys(each.name.group for each in populations)),
        summary=results.table("census_summary"),
        visits=results.table("census_visits"),
        heat=results.table("census_heat"),
        issues=issues,
        left_out=results.table("rows_left_out"),
        transitions=results.table("transitions"),
        populations={each.name: each for each in populations},
        intervals=report.intervals,
    )
