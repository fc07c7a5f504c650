"""The result tables, and the questions that both the figures and the page ask of them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any, TypeVar

import numpy as np
import numpy.typing as npt
import pandas as pd

from coralcast.arrays import Integers
from coralcast.intervals import FEWEST_DRAWS
from coralcast.names import ASSEMBLAGE, CONSTANT, NORMAL, level_label
from coralcast.report.colours import Look, scenario_looks
from coralcast.report.sizes import Measure
from coralcast.report.wording import Cover, Estimate, joined, number, of_substrate
from coralcast.study.census import Probability, events_of
from coralcast.study.model import ModelSettings
from coralcast.study.rates import GivenRates
from coralcast.study.schema import StudySettings
from coralcast.study.section import SizeWords
from coralcast.study.sweep import PROBABILITY, Axes, rate_of

Row = Mapping[Any, Any]
Item = TypeVar("Item")

WITHIN_THE_DATA = ("fitted", "given")
"""The values of `basis` for a year that the climate data hold."""

EVENTS = {"probability": "collapse", "extinction": "extinction"}
"""The columns of `risk` and `collapse` that hold a chance, and what each is the chance of."""

MOST_POPULATIONS = 24
"""A sweep is drawn for no more than this many."""

_CM2_IN_A_M2 = 10_000
_LABELLED = ("notes", "census_summary", "lambda", "parameters", "model_choice", "large_class")


@dataclass(frozen=True)
class Results:
    """A study's result tables, by name, with its settings."""

    tables: Mapping[str, pd.DataFrame]
    settings: StudySettings
    level: Mapping[str, str] = field(default_factory=dict)
    """The level of the `by` columns that the tables are narrowed to, if they are."""

    def at(self, level: Mapping[str, str]) -> "Results":
        """A study of that level alone. Rows that are about every level stay."""
        key = tuple(level.items())
        if key and key not in self._narrowed:
            tables = dict(self.tables)
            for name in (name for name, rows in self.tables.items() if len(rows)):
                kept = (
                    np.append(*(self._matching(name, {column: each}) for each in (value, "")))
                    for column, value in key
                )
                tables[name] = tables[name].iloc[np.unique(reduce(np.intersect1d, kept))]
            self._narrowed[key] = Results(tables, self.settings, level)
        return self._narrowed[key] if key else self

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
        for name in _LABELLED:
            rows = tables[name]
            labels = list(map(self.label, records(rows))) if self.by else rows["group"]
            tables[name] = rows.assign(group=labels, of_group=rows["group"])
        return replace(self, tables=tables)

    def borrows(self, row: Row) -> bool:
        """Whether a population's rates, in the row's environment, are its group's."""
        environment = self.settings.environments[row["environment"]].like or row["environment"]
        return (self.label(row), environment) in self._borrowers

    @cached_property
    def _borrowers(self) -> set[tuple[str, str]]:
        notes = self.rows("notes", check="borrowed_from_group")
        return {(self.label(row), row["environment"]) for row in notes}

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
        return rows.iloc[self._matching(table, labels)] if labels and len(rows) else rows

    def rows(self, table: str, **labels: object) -> list[Row]:
        if not len(found := self._matching(table, labels)):
            return []
        columns = list(self.tables[table].columns)
        cells = (self._column(table, column)[found].tolist() for column in columns)
        return [dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True)]

    def values(self, table: str, column: str, **labels: object) -> npt.NDArray[Any]:
        return self._column(table, column)[self._matching(table, labels)]

    def names(self, table: str, column: str) -> list[str]:
        return [name for (name,) in self._index(table, (column,))]

    # A page asks thousands of small questions, and pandas takes a millisecond over each.

    def _matching(self, table: str, labels: Mapping[str, object]) -> Integers:
        return self._index(table, tuple(labels)).get(tuple(labels.values()), np.arange(0))

    def _index(self, table: str, columns: tuple[str, ...]) -> dict[tuple[Any, ...], Integers]:
        """The places of each combination of values, in the order in which they first come."""
        rows = self.tables[table]
        if len(rows) and (table, columns) not in self._indexes:
            codes = np.zeros(len(rows), np.int64)
            for column in columns:
                own, values = pd.factorize(self._column(table, column), use_na_sentinel=False)
                codes = pd.factorize(codes * len(values) + own)[0]
            places = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])
            firsts = [each[0] for each in places]
            keys = zip(
                *(self._column(table, each)[firsts].tolist() for each in columns), strict=True
            )
            self._indexes[table, columns] = dict(
                zip(keys if columns else [()], places, strict=True)
            )
        return self._indexes.get((table, columns), {})

    def _column(self, table: str, column: str) -> npt.NDArray[Any]:
        if (table, column) not in self._columns:
            own = self.tables[table][column]
            self._columns[table, column] = (
                np.where(own.isna(), np.array(None), own.to_numpy(object))
                if getattr(own.dtype, "na_value", None) is pd.NA
                else own.to_numpy()
            )
        return self._columns[table, column]

    @cached_property
    def _indexes(self) -> dict[tuple[str, tuple[str, ...]], dict[tuple[Any, ...], Integers]]:
        return {}

    @cached_property
    def _narrowed(self) -> dict[tuple[tuple[str, str], ...], "Results"]:
        return {}

    @cached_property
    def _columns(self) -> dict[tuple[str, str], npt.NDArray[Any]]:
        return {}

    def has_note(self, check: str, group: str) -> bool:
        return bool(self.rows("notes", check=check, group=group))

    def survivors_only(self, group: str, environment: str) -> bool:
        return bool(
            self.rows("notes", check="survivors_only", group=group, environment=environment)
        )

    def final_cover(self, group: str) -> list[Row]:
        """A row for each scenario."""
        return self.rows("cover", group=group, year=self.last_year)

    @cached_property
    def last_year(self) -> int:
        return int(self.tables["cover"]["year"].max())

    def start_year(self, group: str) -> int:
        return int(self.values("cover", "year", group=group).min())

    def past_cover(self, group: str) -> pd.DataFrame:
        """The census's `cover`, `cover_cm2` and `cover_percent` by `year`, as `cover` has them.

        The assemblage has the years in which all its groups were followed, or had died out.
        """
        rows, start = self.tables["census_cover"], self.where("cover", group=group).iloc[0]
        own = rows.pivot(index="year", columns="group", values="cover_cm2").astype(float)
        groups = {*own, *self.names("cover", "group")} - {group} if group == ASSEMBLAGE else {group}
        own = own.reindex(columns=sorted(groups))
        if group == ASSEMBLAGE:
            own = own.mask(own.ffill() == 0, 0.0)
        cm2 = own.dropna().sum(axis="columns")
        cover = cm2 / (start["median_cm2"] or np.nan)
        columns = {
            "cover": cover,
            "cover_cm2": cm2,
            "cover_percent": cover * start["median_percent"],
        }
        return pd.DataFrame(columns).reset_index()

    def horizons(self, group: str) -> dict[str, float]:
        """By scenario, the last year whose band tells anything. NaN if the last year's does."""
        rows = self.where("collapse", group=group).dropna(subset="probability")
        years = dict(zip(rows["scenario"], rows["horizon"].astype(float), strict=True))
        return years if self.has_bands else {}

    def first_horizon(self, group: str) -> int | None:
        return min((int(y) for y in self.horizons(group).values() if pd.notna(y)), default=None)

    def starts_empty(self, group: str) -> bool:
        """Then nothing is relative to its start."""
        return bool(pd.isna(self.values("cover", "median", group=group)).all())

    @cached_property
    def has_substrate(self) -> bool:
        return bool(self.tables["cover"]["median_percent"].notna().any())

    @property
    def absolute_cover(self) -> tuple[str, Callable[[float], str], str]:
        """The suffix of its columns, how a value is written, and its unit."""
        if self.has_substrate:
            return "_percent", of_substrate, "of the substrate"
        return "_cm2", number, self.words.unit

    @property
    def large_unit(self) -> str:
        """What 10,000 of the unit of size are called."""
        return "m²" if self.words.unit == "cm²" else f"{_CM2_IN_A_M2:,} {self.words.unit}"

    def outcomes_of(self, action: str, group: str) -> list[Row]:
        """Each scenario's row of `years_bought`, with the last year's gain and its cost."""
        until, outcomes = self.settings.projection.until, list[Row]()
        gains = self.rows("actions", action=action, group=group, year=until)
        delays = self.rows("years_bought", action=action, group=group)
        for last, delay in zip(gains, delays, strict=True):
            gain, area = estimate(last, "gain"), estimate(last, "gain", "_cm2")
            cost = delay["cost"] * _CM2_IN_A_M2 / area.value if area.value > 0 else np.nan
            own = {"gain": gain, "gain_cm2": area, "untold": last["at_ceiling"] >= 0.5}
            outcomes.append({**last, **delay, **own, "cost_per_m2": cost})
        return outcomes

    @cached_property
    def started(self) -> list[str]:
        """Those of `projected` that start with colonies."""
        return [group for group in self.projected if not self.starts_empty(group)]

    def groups_in(self, table: str, **labels: object) -> list[str]:
        """The assemblage comes first, and is left out where it would repeat the only group."""
        every = dict.fromkeys(self.values(table, "group", **labels))
        groups = [name for name in every if name != ASSEMBLAGE]
        return [ASSEMBLAGE, *groups] if len(groups) > 1 else groups

    @property
    def events(self) -> dict[str, Probability]:
        return events_of(self.settings.environments)

    def under(self, scenario: str) -> str:
        if scenario != CONSTANT:
            return f"Under {scenario}"
        return "With no warming" if self.events else "If every year is normal"

    @property
    def words(self) -> SizeWords:
        return self.settings.size_words

    @property
    def measure(self) -> Measure:
        return Measure.of(self.settings.size)

    @cached_property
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

    @cached_property
    def scenario_looks(self) -> dict[str, Look]:
        tables = ("dhw", "temperatures", "stress_probability", "cover", "actions")
        return scenario_looks(name for table in tables for name in self.names(table, "scenario"))

    @property
    def projects_resamples(self) -> bool:
        return self.settings.projection.resample and self.has_resamples

    @property
    def has_bands(self) -> bool:
        """Whether the projections have intervals that hold the doubt about the rates."""
        return self.projects_resamples and self.settings.projection.trajectories >= FEWEST_DRAWS

    @cached_property
    def has_resamples(self) -> bool:
        populations = max(len(self.where("lambda", environment=NORMAL)), 1)
        only_given = len(self.where("notes", check="nothing_to_resample")) >= populations
        return self.settings.uncertainty.drawn > 0 and not only_given

    @property
    def lambda_by_population(self) -> list[list[Row]]:
        """Each population's rows of `lambda`, with a group's levels together."""
        groups = by(self.rows("lambda"), "group").values()
        return [own for rows in groups for own in alike(rows, self.level_of).values()]

    @property
    def visits_by_year(self) -> list[Row]:
        """`census_visits`, with each year's sites and visits pooled."""
        rows = self.tables["census_visits"]
        years = rows.assign(year=rows["visit"].str[:4]).groupby(["group", "year"])
        how = {"colonies": "sum", "measured": "sum", "smallest_cm2": "min", "largest_cm2": "max"}
        return records(years.agg(how).reset_index())

    @property
    def joined_visits(self) -> bool:
        """Whether colonies were followed through visits that lie between two censuses."""
        return bool(self.rows("data_issues", check="visits_joined"))

    def place_columns(self, table: str) -> list[str]:
        """Of the `by` columns and `site`, those that the table fills."""
        return [name for name in dict.fromkeys([*self.by, "site"]) if any(self.tables[table][name])]

    @property
    def problems(self) -> pd.DataFrame:
        return pd.concat([self.tables["data_issues"], self.labelled.tables["notes"]])

    @property
    def stated_models(self) -> dict[str, ModelSettings]:
        """By group, the models that state a rate or formula, or read more than the census."""
        groups = self.settings.modelled if self.settings.has_populations else ()
        models = {group: self.settings.model_for(group) for group in groups}
        return {
            group: model
            for group, model in models.items()
            if model.given != GivenRates() or model.tables or model.storms or model.terms.formulas
        }


def estimate(row: Row, column: str, suffix: str = "") -> Estimate:
    """A column's value with its limits: its own `_lower` and `_upper`, or else the row's."""
    own = f"{column}_" if f"{column}_upper" in row else ""
    return Estimate(*(float(row[name + suffix]) for name in (column, f"{own}lower", f"{own}upper")))


def cover_of(row: Row, column: str = "median", suffix: str = "") -> Cover:
    own = estimate(row, column, suffix)
    more = (float(row.get(name, np.nan)) for name in ("median_colonies", "at_ceiling"))
    return Cover(own.value, own.lower, own.upper, *more)


def surveyed(row: Row) -> Estimate:
    """λ with the limits of the years that were surveyed; with none, if the long run's are those."""
    limits = float(row["lower_surveyed"]), float(row["upper_surveyed"])
    is_apart = limits != (row["lower"], row["upper"])
    return Estimate(row["lambda"], *(limits if is_apart else (np.nan, np.nan)))


def records(rows: pd.DataFrame) -> list[Row]:
    return list(rows.to_dict("records")) if len(rows) else []


def alike(items: Iterable[Item], describe: Callable[[Item], Any]) -> dict[Any, list[Item]]:
    """The items under each description, in the order of the items."""
    sets: dict[Any, list[Item]] = {}
    for item in items:
        sets.setdefault(describe(item), []).append(item)
    return sets


def by(rows: Iterable[Row], column: str) -> dict[Any, list[Row]]:
    return alike(rows, lambda row: row[column])


def split(rows: pd.DataFrame, column: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """In the order of the rows."""
    return ((str(name), own) for name, own in rows.groupby(column, sort=False))


def group_label(group: str) -> str:
    return "All groups together" if group == ASSEMBLAGE else group


def measure_name(results: Results, measure: str) -> str:
    """Of a hindcast."""
    words = results.words
    names = {
        "cover": words.with_unit(f"Survivors' {words.total}"),
        "mean_size": words.with_unit(f"Typical {words.size}"),
    }
    return names.get(measure, measure.capitalize())


def groups_shown(results: Results, name: str) -> list[str]:
    """The groups that an action bears on. Its only target, if it has one, comes first."""
    groups, action = results.groups_in("actions", action=name), results.settings.actions[name]
    aimed_at = [group for group in groups if group != ASSEMBLAGE and action.touches(group)]
    others = [g for g in groups if g not in aimed_at and (g == ASSEMBLAGE or results.has_substrate)]
    return (
        [*aimed_at, *others]
        if len(aimed_at) == 1
        else [*others[:1], *aimed_at, *others[1:]] or groups
    )


# The part of a sweep that a figure can show: two axes, with the others held.

_LABELS = {
    "stress_dhw": "Stress threshold (°C-weeks)",
    "hotspot_threshold": "HotSpot threshold (°C)",
    "mmm": "Maximum monthly mean (°C)",
    "until": "Last year",
}


@dataclass(frozen=True)
class Slice:
    shown: Axes
    """One or two, each with its values in rising order."""
    held: dict[str, float]
    own: dict[str, float]
    """The study's own value on every axis."""

    def rows(self, results: Results, group: str) -> pd.DataFrame:
        return results.where("sweep", **self.held, group=group)

    @property
    def about_held(self) -> str:
        if not self.held:
            return ""
        values = joined(f"{name} at {value:g}" for name, value in self.held.items())
        return f" Held at the swept value nearest the study's own: {values}."


def slice_of(results: Results) -> Slice:
    """Of the first two axes that have more than one value."""
    assert results.settings.sweep is not None
    axes = results.settings.sweep.axes
    shown = [name for name, values in axes.items() if len(values) > 1][:2] or list(axes)[:1]
    own = {name: own_value(results, name) for name in axes}
    held = {name: _nearest(axes[name], own[name]) for name in axes if name not in shown}
    return Slice({name: tuple(sorted(axes[name])) for name in shown}, held, own)


def first_populations(results: Results) -> pd.DataFrame:
    """The rows of the sweep that get figures."""
    rows = results.tables["sweep"]
    return rows[rows.groupby(["group", *results.by], sort=False).ngroup() < MOST_POPULATIONS]


def axis_label(results: Results, name: str) -> str:
    if name == "per_cm2":
        return f"Recruits per {results.words.unit}"
    if name in _LABELS:
        return _LABELS[name]
    environment = name.rpartition(".")[0]
    if not rate_of(name):
        return f"Yearly chance of {environment}"
    label = f"Multiplier on {rate_of(name)}" + (f" in {environment} years" if environment else "")
    own = results.settings.environments.get(environment)
    factor = getattr(own.multiply, rate_of(name)) if own else 1
    return label if factor == 1 else f"{label}, on top of the study's {factor:g}"


def _nearest(values: tuple[float, ...], target: float) -> float:
    return min(values, key=lambda value: abs(value - target))


def own_value(results: Results, name: str) -> float:
    settings = results.settings
    if rate_of(name):
        return 1.0
    if (event := name.removesuffix(f".{PROBABILITY}")) != name:
        chance = results.events[event]
        return float(np.mean([*chance.values()])) if isinstance(chance, dict) else chance
    if name == "mmm":
        # A recipe gives each model its own, and so may a table of sites.
        return float(results.tables["heat_baselines"]["mmm_c"].median())
    section = {"per_cm2": settings.model.recruitment, "until": settings.projection}
    return float(getattr(section.get(name, settings.climate), name))
