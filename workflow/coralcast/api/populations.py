"""From a study to a fitted population."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from coralcast.api.alerts import alert
from coralcast.census import reading
from coralcast.census.populations import Population, split_census
from coralcast.climate.in_memory import observations_of
from coralcast.errors import InputError, listed, suggestion
from coralcast.files.settings import check_settings
from coralcast.files.studies import read_study
from coralcast.notes import Note
from coralcast.population.draws import Draws
from coralcast.population.kernel import Kernel, build_kernels
from coralcast.population.outcomes import Outcomes, analyse_kernels
from coralcast.rates.fit import Fit
from coralcast.rates.fitting import fit_rates
from coralcast.rates.resampling import resample_rates
from coralcast.results.collector import Collector
from coralcast.results.columns import COLUMNS
from coralcast.results.populations import add_fit, add_outcomes
from coralcast.study.schema import Study, StudySettings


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
    populations: Mapping[str, Population] = field(repr=False)


@dataclass(frozen=True, eq=False)
class FittedGroup:
    """A group's vital rates. Its resamples are drawn when an interval is first asked for."""

    group: str
    study: Study = field(repr=False)
    population: Population = field(repr=False)
    rates: Fit = field(repr=False)

    def kernel(self, environment: str = "normal") -> Kernel:
        if environment not in self._kernels:
            remedy = f"Choose from {listed(self._kernels)}."
            raise InputError(environment, "the study has no such environment.", remedy)
        return self._kernels[environment]

    def table(self, name: str) -> pd.DataFrame:
        """The group's rows of a result table, such as `parameters` or `lambda`."""
        results = Collector()
        add_fit(results, self.rates)
        if name == "notes" or not results.has(name):
            add_outcomes(results, self.group, self._outcomes)
        if name != "notes" and not results.has(name):
            remedy = f"Choose from {listed(each for each in COLUMNS if results.has(each))}."
            raise InputError(name, "a fitted group has no such table.", remedy)
        return results.table(name)

    @cached_property
    def draws(self) -> Draws:
        return resample_rates(
            self.rates,
            self.population.transitions,
            self.population.fecundity,
            self.study.resample_inputs,
        )

    @cached_property
    def _kernels(self) -> dict[str, Kernel]:
        return build_kernels(self.rates.form, self.rates.parameters)

    @cached_property
    def _outcomes(self) -> Outcomes:
        outcomes = analyse_kernels(self.rates.form, self._kernels, self.draws)
        alert(outcomes.notes, self.group)
        return outcomes


def load_study(study: str | Path | Mapping[str, Any]) -> Study:
    """Read a study file, or take its keys as a dict, with paths relative to the current folder."""
    if isinstance(study, Mapping):
        return Study(Path.cwd() / "study", check_settings(StudySettings, study, "study"))
    return read_study(Path(study).expanduser())


def read_census(study: Study) -> Census:
    """Read the study's survey files, and sort them into groups and environments."""
    observed = observations_of(study)
    census = reading.read_census(
        study.census_inputs, study.file, observed.curve if observed else None
    )
    populations, report = split_census(census, study.census_inputs, study.file)
    worrying = report.issues[report.issues["severity"] == "warning"]
    alert(
        Note(str(check), f"{len(rows)} × {check}; see `.issues`. {rows['message'].iloc[0]}")
        for check, rows in worrying.groupby("check")
    )
    by_group = {population.group: population for population in populations}
    return Census(
        study=study,
        groups=list(by_group),
        summary=report.summary,
        visits=report.visits,
        heat=report.heat,
        issues=report.issues,
        left_out=report.left_out,
        transitions=report.transitions,
        populations=by_group,
    )


def fit(census: Census, group: str | None = None) -> FittedGroup:
    """Fit a group's vital rates. A census with one group needs no name."""
    reasons = dict(zip(census.summary["group"], census.summary["skipped"], strict=True))
    if group is None and len(reasons) == 1:
        group = next(iter(reasons))
    if group is None or group not in reasons:
        remedy = f"{suggestion(group or '', reasons)}Name one of {listed(reasons)}."
        raise InputError(f"group {group!r}", "the census has no such group.", remedy)
    if reasons[group]:
        raise InputError(f"group {group!r}", "it is skipped.", reasons[group])
    population = census.populations[group]
    rates = fit_rates(population.transitions, population.fecundity, census.study.fit_inputs)
    alert(rates.notes, group)
    return FittedGroup(group, census.study, population, rates)
