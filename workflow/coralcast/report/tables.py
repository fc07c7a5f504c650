"""The result tables, and the questions that both the figures and the page ask of them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from coralcast.names import ASSEMBLAGE, NORMAL, level_label
from coralcast.projection.weather import CONSTANT
from coralcast.report.looks import Look, scenario_looks
from coralcast.report.wording import Estimate, number, of_substrate
from coralcast.study.schema import StudySettings
from coralcast.study.size_words import SizeWords

Row = Mapping[Any, Any]

WITHIN_THE_DATA = ("fitted", "given")
"""The values of `basis` for a year that the climate data hold."""

_LABELLED = ("notes", "census_summary", "lambda", "parameters", "model_choice", "large_class")


@dataclass(frozen=True)
class Results:
    tables: Mapping[str, pd.DataFrame]
    settings: StudySettings
    level: Mapping[str, str] = field(default_factory=dict)
    """The level of the `by` columns that the tables are narrowed to, if they are."""

    def at(self, level: Mapping[str, str]) -> "Results":
        """A study of that level alone. Rows that are about every level stay."""
        tables = dict(self.tables)
        for column, value in level.items():
            tables = {name: rows[rows[column].isin([value, ""])] for name, rows in tables.items()}
        return Results(tables, self.settings, level)

    @property
    def by(self) -> tuple[str, ...]:
        """The columns whose levels the tables still hold apart."""
        return () if self.level else self.settings.level_columns

    @cached_property
    def levels(self) -> list[dict[str, str]]:
        """Those at which some group was fitted."""
        rows = self.tables["lambda"][list(self.by)].drop_duplicates()
        return [dict(zip(self.by, row, strict=True)) for row in rows.to_numpy().tolist()]

    @cached_property
    def climates(self) -> list["Results"]:
        """One for each site that has its own; or else just these results."""
        if not (column := self.settings.site_column):
            return [self]
        sites = dict.fromkeys([*self.names("dhw", column), *self.names("stress_model", column)])
        return [self.at({column: site}) for site in sites]

    @cached_property
    def labelled(self) -> "Results":
        """The same, with each row's level written into its `group`. `of_group` is as it was."""
        tables = dict(self.tables)
        for name in _LABELLED if self.by else ():
            rows = tables[name]
            labels = list(map(self.label, rows.to_dict("records")))
            tables[name] = rows.assign(group=labels, of_group=rows["group"])
        return replace(self, tables=tables)

    def borrows(self, row: Row) -> bool:
        """Whether a population's rates, in the row's environment, are its group's."""
        environment = self.settings.environments[row["environment"]].like or row["environment"]
        return (self.label(row), environment) in self._loans

    @cached_property
    def _loans(self) -> set[tuple[str, str]]:
        loans = self.rows("notes", check="borrowed_from_group")
        return {(self.label(row), row["environment"]) for row in loans}

    def level_of(self, row: Row) -> str:
        """Short, for a table or an axis whose heading names the columns."""
        return " · ".join(row[column] for column in self.by)

    @property
    def level_heading(self) -> str:
        return " · ".join(self.by).capitalize()

    def label(self, row: Row) -> str:
        """Such as `Acropora at site North`."""
        level = level_label({column: row[column] for column in self.by if row[column]})
        return " at ".join(filter(None, [group_label(row.get("group", "")), level]))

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

    def starts_empty(self, group: str) -> bool:
        """Then nothing is relative to its start."""
        return bool(self.where("cover", group=group)["median"].isna().all())

    @property
    def has_substrate(self) -> bool:
        return bool(self.tables["cover"]["median_percent"].notna().any())

    @property
    def absolute_cover(self) -> tuple[str, Callable[[float], str], str]:
        """The suffix of its columns, how a value is written, and its unit."""
        if self.has_substrate:
            return "_percent", of_substrate, "of the substrate"
        return "_cm2", number, self.words.unit

    @property
    def started(self) -> list[str]:
        """Those of `projected` that start with colonies."""
        return [group for group in self.projected if not self.starts_empty(group)]

    def groups_in(self, table: str, **labels: object) -> list[str]:
        """The assemblage comes first, and is left out where it would repeat the only group."""
        groups = [
            name for name in self.where(table, **labels)["group"].unique() if name != ASSEMBLAGE
        ]
        return [ASSEMBLAGE, *groups] if len(groups) > 1 else groups

    @property
    def words(self) -> SizeWords:
        return self.settings.size_words

    @property
    def projected(self) -> list[str]:
        return self.groups_in("cover")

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
        tables = ("dhw", "temperatures", "stress_probability", "cover", "actions")
        return scenario_looks(name for table in tables for name in self.names(table, "scenario"))

    @property
    def projects_resamples(self) -> bool:
        return self.settings.projection.resample and self.has_resamples

    @property
    def has_resamples(self) -> bool:
        only_given = len(self.rows("notes", check="nothing_to_resample")) >= max(
            self._populations, 1
        )
        return self.settings.uncertainty.resamples > 0 and not only_given

    @property
    def _populations(self) -> int:
        return len(self.where("lambda", environment=NORMAL))


def estimate(row: Row, column: str, suffix: str = "") -> Estimate:
    return Estimate(*(row[name + suffix] for name in (column, "lower", "upper")))


def split(rows: pd.DataFrame, column: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """In the order of the rows."""
    return ((str(name), own) for name, own in rows.groupby(column, sort=False))


def under(scenario: str) -> str:
    return "If every year is normal" if scenario == CONSTANT else f"Under {scenario}"


def group_label(group: str) -> str:
    return "All groups together" if group == ASSEMBLAGE else group
