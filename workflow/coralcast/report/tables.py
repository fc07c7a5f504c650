"""The result tables, and the questions that both the figures and the page ask of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from coralcast.names import ASSEMBLAGE
from coralcast.report.looks import Look, scenario_looks
from coralcast.report.wording import Estimate
from coralcast.study.schema import StudySettings
from coralcast.study.size_words import SizeWords

Row = Mapping[Any, Any]

WITHIN_THE_DATA = ("fitted", "given")
"""The values of `basis` for a year that the climate data hold."""


@dataclass(frozen=True)
class Results:
    tables: Mapping[str, pd.DataFrame]
    settings: StudySettings

    def where(self, table: str, **labels: object) -> pd.DataFrame:
        rows = self.tables[table]
        for column, label in labels.items():
            rows = rows[rows[column] == label]
        return rows

    def rows(self, table: str, **labels: object) -> list[Row]:
        return list(self.where(table, **labels).to_dict("records"))

    def names(self, table: str, column: str) -> list[str]:
        return list(self.tables[table][column].unique())

    def has_note(self, check: str, group: str) -> bool:
        return bool(self.rows("notes", check=check, group=group))

    def survivors_only(self, group: str, environment: str) -> bool:
        return bool(
            self.rows("notes", check="survivors_only", group=group, environment=environment)
        )

    def final_cover(self, group: str) -> list[Row]:
        """A row for each scenario."""
        return self.rows("cover", group=group, year=self.tables["cover"]["year"].max())

    def start_year(self, group: str) -> int:
        return int(self.where("cover", group=group)["year"].min())

    @property
    def words(self) -> SizeWords:
        return self.settings.size_words

    @property
    def projected(self) -> list[str]:
        """The assemblage comes first, and is left out where it would repeat the only group."""
        groups = [group for group in self.names("cover", "group") if group != ASSEMBLAGE]
        return [ASSEMBLAGE, *groups] if len(groups) > 1 else groups

    @property
    def matched_comparisons(self) -> pd.DataFrame:
        """Other sources' λ, for the groups and environments that have a fitted one."""
        others, labels = self.tables["lambda_comparison"], ["group", "environment"]
        fitted = pd.MultiIndex.from_frame(self.tables["lambda"][labels])
        return others[pd.MultiIndex.from_frame(others[labels]).isin(fitted)]

    @property
    def compositions(self) -> dict[str, pd.DataFrame]:
        """The shares at the start, and at the end under each scenario; none for one group."""
        rows = self.tables["composition"]
        if rows["group"].nunique() < 2:
            return {}
        first, last = (
            {f"{year}, {name}": own for name, own in split(rows[rows["year"] == year], "scenario")}
            for year in (rows["year"].min(), rows["year"].max())
        )
        # The start differs by scenario only where some group was carried forward to it.
        one, *others = first.values()
        if all(np.allclose(one["mean"], other["mean"]) for other in others):
            first = {str(rows["year"].min()): one}
        return first | last

    @property
    def scenario_looks(self) -> dict[str, Look]:
        tables = ("dhw", "temperatures", "stress_probability", "cover")
        return scenario_looks(name for table in tables for name in self.names(table, "scenario"))

    @property
    def projects_resamples(self) -> bool:
        return self.settings.projection.resample and self.settings.uncertainty.resamples > 0


def estimate(row: Row, column: str) -> Estimate:
    return Estimate(row[column], row["lower"], row["upper"])


def split(rows: pd.DataFrame, column: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """In the order of the rows."""
    return ((str(name), own) for name, own in rows.groupby(column, sort=False))


def group_label(group: str) -> str:
    return "All groups together" if group == ASSEMBLAGE else group
