"""The pipeline's steps for notebooks: census, fits, climate, projections and sweeps, in memory."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from coralcast.census.populations import Population
from coralcast.climate import stress as probability
from coralcast.climate import tables as reading
from coralcast.climate.dhw import yearly_heat
from coralcast.climate.loggers import TemperatureTable, read_temperature_table
from coralcast.climate.series import RUN
from coralcast.climate.stress import given_probability
from coralcast.climate.tables import SST_OPTIONAL, SST_REQUIRED, tidy_temperatures
from coralcast.errors import InputError, listed, suggestion
from coralcast.fitting.parameters import Fit, HeatFit
from coralcast.io.sources import Source
from coralcast.io.store import read_record
from coralcast.io.study_file import (
    check_settings,
    read_study,
    require_extras,
    require_mixed_models,
    with_sites,
)
from coralcast.io.tables import Table, read_table, table_from_frame
from coralcast.ipm.draws import Draws
from coralcast.ipm.kernel import Kernel, build_kernels
from coralcast.names import STRESS, PopulationName, level_label, typed_path
from coralcast.notes import Note
from coralcast.results import gather
from coralcast.results.climate import add_probabilities
from coralcast.results.populations import (
    add_census,
    add_contrasts,
    add_fit,
)
from coralcast.results.projections import (
    add_ranking,
)
from coralcast.results.tables import COLUMNS, Collector, refuse_taken_names
from coralcast.steps import registry
from coralcast.steps.memory import Memory
from coralcast.steps.registry import ASKED_BY, STEPS
from coralcast.steps.step import Step
from coralcast.study.census import events_of
from coralcast.study.climate import ClimateSettings, HeatSettings
from coralcast.study.load import Study
from coralcast.study.schema import StudySettings
from coralcast.study.section import DateOrder

# In a notebook there is no report, so what it would warn of is raised as a Python warning.


class CoralcastWarning(UserWarning):
    """Something that qualifies a result: what the report would show as a warning."""


def alert(notes: Iterable[Note], subject: str = "") -> None:
    for note in notes:
        if note.severity == "warning":
            message = f"{subject}: {note.message}" if subject else note.message
            warnings.warn(message, CoralcastWarning, stacklevel=3)


def alert_table(results: Collector) -> None:
    """Every note that has been collected."""
    for row in results.table("notes").to_dict("records"):
        levels = level_label({name: row[name] for name in results.by if row[name]})
        subject = " at ".join(filter(None, [row["group"], levels]))
        alert([Note(row["check"], row["message"], row["severity"])], subject)


def _alert_population(step: Step, key: object, found: Any) -> None:
    if isinstance(key, PopulationName) and step.tables and not isinstance(found, pd.DataFrame):
        alert(found.notes, str(key))


# From a study to its census.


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
    memory: Memory = field(repr=False)

    def levels(self, group: str) -> list[dict[str, str]]:
        """Where the group can be fitted, as values of the study's `by` columns."""
        return [name.levels for name in self.populations if name.group == group]


def load_study(study: str | Path | Mapping[str, Any]) -> Study:
    """Read a study file, or take its keys as a dict, with paths relative to the current folder."""
    if isinstance(study, Mapping):
        return with_sites(Path.cwd() / "study", check_settings(StudySettings, study, "study"))
    return read_study(typed_path(study))


def read_census(study: Study) -> Census:
    """Read the study's survey files, and sort them into populations and environments.

    The result has the `.groups` that can be fitted, their `.levels(group)` in a study with `by`,
    and the DataFrames `.summary`, `.visits`, `.heat`, `.issues`, `.left_out` and `.transitions`. A
    study with no census gives its groups, and empty tables.
    """
    refuse_taken_names(study.settings.by, study.file.name)
    memory = Memory(study, _alert_population)
    populations, report = memory.read_census()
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
        memory=memory,
    )


# From temperatures to the probability of stress.

Tabular = pd.DataFrame | str | Path


class _TableSettings(HeatSettings):
    date_order: DateOrder | None = None


def yearly_dhw(temperatures: Tabular, **settings: Any) -> pd.DataFrame:
    """Each year's largest degree heating weeks: scenario, model, year, dhw_max.

    `temperatures` has the columns scenario, model, date and sst, daily or monthly, and may have
    member, which the result then has too. The settings are the study file's
    `mmm`, `baseline`, `hotspot_threshold`, `year` and `date_order`.
    """
    climate = check_settings(_TableSettings, settings, "yearly_dhw")
    found: Table | TemperatureTable | None
    if isinstance(temperatures, pd.DataFrame):
        found = table = as_table(temperatures, "temperatures", SST_REQUIRED, SST_OPTIONAL)
    else:
        path = typed_path(temperatures)
        found = read_temperature_table(Source(path, path.name, "temperatures"), "", (), RUN)
        assert found is not None
        table = found.table
    rows, notes = tidy_temperatures([found], climate.date_order)
    heat = yearly_heat(rows, climate)
    alert([*notes, *heat.notes])
    return heat.dhw if "member" in table else heat.dhw.drop(columns="member")


def stress_probability(dhw: Tabular, **settings: Any) -> pd.DataFrame:
    """The probability of a stress year: scenario, year, probability, lower, upper, basis.

    It has every year that a projection can reach, and `basis` marks those outside the data.
    The settings are the study file's `stress_dhw` and `fit_until`.
    """
    climate = check_settings(ClimateSettings, {"dhw": "dhw", **settings}, "stress_probability")
    table = as_table(dhw, "dhw", reading.DHW_REQUIRED, reading.DHW_OPTIONAL)
    stress = probability.stress_probability(
        reading.tidy_dhw([table]), climate.stress_dhw, climate.fit_until
    )
    alert(stress.notes)
    return stress.table


def as_table(data: Tabular, label: str, required: Sequence[str], optional: Sequence[str]) -> Table:
    if isinstance(data, pd.DataFrame):
        return table_from_frame(data, label, required=required, optional=optional)
    path = typed_path(data)
    return read_table(Source(path, path.name, label), required=required, optional=optional)


@dataclass(frozen=True, eq=False)
class Climate:
    """A study's heat stress."""

    _results: Collector = field(repr=False)

    def table(self, name: str) -> pd.DataFrame:
        """A result table, such as `dhw`, `observed_dhw` or `stress_probability`."""
        if name != "notes" and not self._results.has(name):
            names = listed(each for each in COLUMNS if self._results.has(each))
            raise InputError(
                name, "the study's climate has no such table.", f"Choose from {names}."
            )
        return self._results.table(name)


def read_climate(study: Study) -> Climate:
    """From a study's climate files to its probabilities. It downloads what the study asks for.

    The result's `.table(name)` gives a result table, such as `dhw` or `stress_probability`.
    """
    if not study.settings.climate:
        raise InputError(study.file.name, "the study has no climate.", "Add the key `climate`.")
    memory, results = Memory(study), Collector(study.settings.level_columns)
    steps = registry.read_observations, registry.compute_dhw, registry.fit_stress
    found = {step.name: memory.every(step) for step in steps}
    gather.gather_climates(results, found, study.settings.site_column)
    add_ranking(results, study.settings.site_column)
    alert_table(results)
    return Climate(results)


# The vital rates that a run stored.


@dataclass(frozen=True, eq=False)
class VitalRates:
    """One population's estimates."""

    group: str
    levels: dict[str, str]
    rates: Fit = field(repr=False)

    @property
    def environments(self) -> list[str]:
        return list(self.rates.parameters)

    @property
    def parameters(self) -> pd.DataFrame:
        """Its rows of the result table."""
        results = Collector(tuple(self.levels))
        add_fit(results, self.rates)
        return results.table("parameters")

    def kernel(self, environment: str = "normal") -> Kernel:
        if environment not in self._kernels:
            remedy = f"Choose from {listed(self._kernels)}."
            raise InputError(environment, "the study has no such environment.", remedy)
        return self._kernels[environment]

    @cached_property
    def _kernels(self) -> dict[str, Kernel]:
        return build_kernels(self.rates.form, self.rates.parameters)


def load_rates(path: str | PathLike[str]) -> VitalRates:
    """Open a parameter file from a study's `rates/`, of this version or an earlier one.

    The result has `.group`, `.levels`, `.environments`, `.parameters` and `.kernel(environment)`.
    """
    try:
        rates = read_record(Path(path), Fit)
    except OSError as error:
        remedy = "Give a file in results/<study>/rates/."
        raise InputError(str(path), f"it cannot be read ({error.strerror}).", remedy) from None
    return VitalRates(rates.group, rates.name.levels, rates)


# From a census to fitted populations, and their contrasts.


@dataclass(frozen=True, eq=False)
class FittedGroup(VitalRates):
    """A group's vital rates. Its resamples are drawn when an interval is first asked for."""

    study: Study = field(repr=False)
    population: Population = field(repr=False)
    census: Census = field(repr=False)

    def table(self, name: str) -> pd.DataFrame:
        """The group's rows of a result table, such as `parameters` or `lambda`."""
        own, results = self.population.name, Collector(self.study.settings.by)
        steps = self._steps_for(name)
        found: dict[str, Mapping[Any, Any]] = {s.name: {own: self.result(s)} for s in steps}
        if name in registry.trace_growth.tables:
            traced = registry.trace_growth
            found[traced.name] = self.census.memory.every(traced)
        gather.gather_populations(results, found, self.census.intervals)
        if name != "notes" and not results.has(name):
            remedy = f"Choose from {listed(each for each in COLUMNS if results.has(each))}."
            raise InputError(name, "a fitted group has no such table.", remedy)
        return results.table(name)

    def result(self, step: Step) -> Any:
        return self.census.memory.result(step, self.population.name)

    @property
    def draws(self) -> Draws:
        draws: Draws = self.result(registry.resample_rates)
        return draws

    @property
    def heat(self) -> HeatFit | None:
        """Its fit by degree, in a study that has one."""
        return self.result(registry.fit_heat) if self.study.settings.projection.by_degree else None

    def _steps_for(self, table: str) -> list[Step]:
        step = next((each for each in STEPS.values() if table in each.tables), None)
        if step is registry.fit_rates:
            return [step]
        if step is registry.trace_acidification:
            require_extras(self.study)
        # The diagnostics have no settings, so they need no key.
        if step is registry.diagnose_model or (step is registry.fit_heat and self.heat):
            return [registry.fit_rates, step]
        if step and (key := ASKED_BY.get(step.name)):
            if not self.study.settings.asks_for(key):
                cause = f"the study has no `{key}`."
                raise InputError(self.study.file.name, cause, "Add that key.")
            return [registry.fit_rates, step]
        return [registry.fit_rates, registry.analyse_kernels]


@dataclass(frozen=True, eq=False)
class Comparison:
    """The result tables of the same names."""

    contrasts: pd.DataFrame
    contrast_ltre: pd.DataFrame


def fit(
    census: Census, group: str | None = None, at: Mapping[str, object] | None = None
) -> FittedGroup:
    """Fit a group's vital rates. A census with one group needs no name.

    In a study with `by`, `at` gives the level of each of those columns, as in `{"site": "North"}`.
    The result has `.kernel(environment)`, with any covariates as `projection.at` has them, and
    `.table(name)` for the group's rows of a result table, such as `lambda` or `hindcast`.
    """
    census.study.settings.require_scales(census.study.file.name)
    require_mixed_models(census.study)
    summary = census.summary
    if not census.study.settings.census:
        summary = pd.DataFrame({"group": census.groups, "skipped": ""})
    groups = list(summary["group"].unique())
    if group is None and len(groups) == 1:
        group = groups[0]
    if group is None or group not in groups:
        remedy = f"{suggestion(group or '', groups)}Name one of {listed(groups)}."
        raise InputError(f"group {group!r}", "the census has no such group.", remedy)
    by, levels = census.study.settings.by, {name: str(level) for name, level in (at or {}).items()}
    rows = summary[summary["group"] == group]
    own = rows[[each == levels for each in rows.reset_index()[list(by)].to_dict("index").values()]]
    if own.empty:
        remedy = f"Give `at` as one of {listed(census.levels(group))}."
        raise InputError(f"group {group!r}", f"it has no population at {levels}.", remedy)
    if reason := own["skipped"].iloc[0]:
        raise InputError(f"group {group!r}", "it is skipped.", reason)
    name = PopulationName(group, tuple((column, levels[column]) for column in by))
    rates = census.memory.result(registry.fit_rates, name)
    return FittedGroup(group, levels, rates, census.study, census.populations[name], census)


def compare(populations: Sequence[FittedGroup]) -> Comparison:
    """The differences in λ between the levels of each group, and the rates that make them."""
    memory = _memory_of(populations, one_study(populations, "compare"))
    results = Collector(memory.plan.settings.by)
    add_contrasts(results, list(memory.every(registry.compare_levels).values()))
    alert_table(results)
    return Comparison(results.table("contrasts"), results.table("contrast_ltre"))


def one_study(populations: Sequence[FittedGroup], function: str) -> Study:
    if not populations or any(each.study != populations[0].study for each in populations):
        cause = "the groups are not those of one study."
        raise InputError(function, cause, f"{function.capitalize()} each study apart.")
    return populations[0].study


def _memory_of(groups: Sequence[FittedGroup], study: Study) -> Memory:
    holders = {each.population.name: each.census.memory for each in groups}
    return Memory.of_populations(study, holders)


# From fitted groups to their futures.


@dataclass(frozen=True, eq=False)
class Projected:
    """The result tables of the same names, with the assemblage as the group `all`."""

    stochastic_growth: pd.DataFrame
    scenario_differences: pd.DataFrame
    scenario_anova: pd.DataFrame
    cover: pd.DataFrame
    composition: pd.DataFrame
    size_structure: pd.DataFrame
    ranking: pd.DataFrame
    risk: pd.DataFrame
    collapse: pd.DataFrame
    actions: pd.DataFrame
    years_bought: pd.DataFrame
    least_effort: pd.DataFrame
    heat_beyond: pd.DataFrame
    variance: pd.DataFrame
    variant_projections: pd.DataFrame
    notes: pd.DataFrame
    true_cover: pd.DataFrame
    recovery: pd.DataFrame
    risk_split: pd.DataFrame
    system_lambda: pd.DataFrame
    system_cover: pd.DataFrame
    site_contributions: pd.DataFrame


def project(
    groups: FittedGroup | Sequence[FittedGroup], probability: Tabular | None = None
) -> Projected:
    """Project groups of one study through the same weather, as its keys say.

    `probability` has the columns scenario, year and probability. By default it is the study's own.
    Only the groups that are given share a substrate, a ceiling or their larvae.
    """
    groups = [groups] if isinstance(groups, FittedGroup) else groups
    study = one_study(groups, "project")
    settings, results = study.settings, Collector(study.settings.by)
    memory = _memory_of(groups, study)
    if probability is None:
        instead, climates = {}, _own_probabilities(memory)
    else:
        climates = {"": _given_climate(study, probability)}
        instead = {"stress": climates[""], "heat": None}
    steps = [registry.project_cover, registry.project_action, registry.split_risk]
    steps += [registry.split_variance, registry.project_variants, registry.project_truth]
    found = {step.name: memory.every(step, **instead) for step in steps}
    found |= {
        each.name: memory.every(each) for each in (registry.fit_rates, registry.analyse_system)
    }
    gather.gather_futures(results, found, study.outlook_inputs)
    for site, table in climates.items():
        add_probabilities(results.at({settings.site_column: site} if site else {}), table, years=[])
    add_ranking(results, "" if "" in climates else settings.site_column)
    alert_table(results)
    return Projected(*(results.table(field.name) for field in fields(Projected)))


def _own_probabilities(memory: Memory) -> dict[str, pd.DataFrame]:
    """By site. What the report would say of them is issued as warnings."""
    stress = memory.every(registry.fit_stress)
    for site, own in stress.items():
        alert([*memory.result(registry.compute_dhw, site).notes, *own.notes], site)
    return {site: own.table for site, own in stress.items()}


def _given_climate(study: Study, probability: Tabular) -> pd.DataFrame:
    settings = study.settings
    if settings.projection.by_degree or any(each.cools for each in settings.actions.values()):
        cause = "cooling and `by_degree` need the heat itself, which a probability lacks."
        raise InputError("probability", cause, "Leave it out, to use the study's own climate.")
    if STRESS in events_of(settings.environments):
        cause = "the study already gives stress a `probability` of its own."
        raise InputError("probability", cause, "Leave out one of the two.")
    roles = reading.PROBABILITY_REQUIRED, reading.PROBABILITY_OPTIONAL
    stress = given_probability(
        reading.tidy_probabilities([as_table(probability, "probability", *roles)])
    )
    alert(stress.notes)
    if not (isinstance(probability, pd.DataFrame) and "basis" in probability):
        return stress.table
    # Years that `stress_probability` extrapolated are still extrapolated when they come back.
    key = ["scenario", "year"]
    earlier = stress.table[key].merge(probability[[*key, "basis"]], how="left")["basis"]
    return stress.table.assign(basis=earlier.fillna(stress.table["basis"]))


# From fitted groups to their futures under other assumptions.


def sweep(
    groups: FittedGroup | Sequence[FittedGroup], axes: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """λₛ and the last year's cover at every combination of some values: the table `sweep`.

    `axes` has the keys of the study file's `sweep`. By default it is the study's own. As in
    `project`, the groups that are given share their space.
    """
    groups = [groups] if isinstance(groups, FittedGroup) else groups
    study = one_study(groups, "sweep")
    if axes is not None:
        keys = {**dict(study.settings), "sweep": dict(axes)}
        study = replace(study, settings=check_settings(StudySettings, keys, "sweep"))
    if (inputs := study.sweep_inputs) is None:
        raise InputError(study.file.name, "the study has no sweep.", "Add the key, or give `axes`.")
    memory, results = _memory_of(groups, study), Collector(study.settings.by, inputs.sweep.names)
    if inputs.under_heat:
        _own_probabilities(memory)
    found = {step.name: memory.every(step) for step in (registry.fit_rates, registry.sweep_block)}
    gather.gather_sweeps(results, found, inputs)
    alert_table(results)
    return results.table("sweep")
