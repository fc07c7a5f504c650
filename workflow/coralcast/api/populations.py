"""From a census to fitted populations, and their contrasts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from coralcast.analyses.answers import Answer
from coralcast.api.alerts import alert, alert_table
from coralcast.api.analyses import analysis_of, answer
from coralcast.api.census import Census
from coralcast.api.stored import VitalRates
from coralcast.census.populations import Population
from coralcast.errors import InputError, listed, suggestion
from coralcast.names import PopulationName
from coralcast.population.draws import Draws
from coralcast.population.outcomes import Outcomes, analyse_kernels
from coralcast.rates.by_degree import fit_heat
from coralcast.rates.by_interval import growth_by_interval
from coralcast.rates.contrasts import Compared, compare_levels
from coralcast.rates.fitting import fit_rates
from coralcast.rates.heat_fit import HeatFit
from coralcast.rates.resampling import resample_rates
from coralcast.results.collector import Collector
from coralcast.results.columns import COLUMNS
from coralcast.results.populations import (
    add_answer,
    add_contrasts,
    add_fit,
    add_heat_fit,
    add_outcomes,
    add_series,
)
from coralcast.study.loaded import Study


@dataclass(frozen=True, eq=False)
class FittedGroup(VitalRates):
    """A group's vital rates. Its resamples are drawn when an interval is first asked for."""

    study: Study = field(repr=False)
    population: Population = field(repr=False)
    intervals: pd.DataFrame = field(repr=False)
    _answers: dict[str, Answer] = field(default_factory=dict, repr=False)

    def table(self, name: str) -> pd.DataFrame:
        """The group's rows of a result table, such as `parameters` or `lambda`."""
        results, own = Collector(self.study.settings.by), self.population.name
        add_fit(results, self.rates)
        if key := analysis_of(name):
            add_answer(results, own, self._answer(key))
        elif name.startswith("heat_") and self.heat:
            add_heat_fit(results, own, self.heat)
        elif name == "notes" or not results.has(name):
            add_outcomes(results, self.rates, self._outcomes)
        if name == "lambda_by_interval":
            add_series(results, own, self.intervals, self._outcomes, self._traced)
        if name != "notes" and not results.has(name):
            remedy = f"Choose from {listed(each for each in COLUMNS if results.has(each))}."
            raise InputError(name, "a fitted group has no such table.", remedy)
        return results.table(name)

    @cached_property
    def draws(self) -> Draws:
        own = self.population
        inputs = self.study.resample_inputs(own.name)
        return resample_rates(self.rates, own.transitions, own.measurements, inputs)

    @cached_property
    def heat(self) -> HeatFit | None:
        """Its fit by degree, in a study that has one."""
        own, inputs = self.population, self.study.checked_inputs(self.population.name)
        if not inputs.by_degree:
            return None
        found = fit_heat(own.dated, own.measurements, inputs)
        alert(found.notes, str(own.name))
        return found

    @cached_property
    def _outcomes(self) -> Outcomes:
        outcomes = analyse_kernels(self.rates.form, self._kernels, self.draws)
        alert(outcomes.notes, str(self.population.name))
        return outcomes

    @cached_property
    def _traced(self) -> pd.DataFrame | None:
        own = self.population
        if own.by_interval.empty:
            return None
        inputs = self.study.resample_inputs(own.name)
        return growth_by_interval(self.rates, own.by_interval, own.measurements, inputs)

    def _answer(self, key: str) -> Answer:
        if key not in self._answers:
            found = answer(key, self.study, self.population, self.rates, lambda: self.draws)
            alert(found.notes, str(self.population.name))
            self._answers[key] = found
        return self._answers[key]


@dataclass(frozen=True, eq=False)
class Comparison:
    """The result tables of the same names."""

    contrasts: pd.DataFrame
    contrast_ltre: pd.DataFrame


def fit(
    census: Census, group: str | None = None, at: Mapping[str, object] | None = None
) -> FittedGroup:
    """Fit a group's vital rates. A census with one group needs no name.

    In a study with `by`, `at` gives the level of each of those columns.
    """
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
    population = census.populations[name]
    rates = fit_rates(
        population.transitions, population.measurements, census.study.fit_inputs(name)
    )
    alert(rates.notes, str(name))
    return FittedGroup(group, levels, rates, census.study, population, census.intervals)


def compare(populations: Sequence[FittedGroup]) -> Comparison:
    """The differences in λ between the levels of each group, and the rates that make them."""
    study = one_study(populations, "compare")
    by_group: dict[str, list[Compared]] = {}
    for each in populations:
        compared = Compared(each.rates, each.draws, each._outcomes.resampled)
        by_group.setdefault(each.group, []).append(compared)
    results = Collector(study.settings.by)
    add_contrasts(
        results, [compare_levels(own, study.contrast_inputs) for own in by_group.values()]
    )
    alert_table(results)
    return Comparison(results.table("contrasts"), results.table("contrast_ltre"))


def one_study(populations: Sequence[FittedGroup], function: str) -> Study:
    if not populations or any(each.study != populations[0].study for each in populations):
        cause = "the groups are not those of one study."
        raise InputError(function, cause, f"{function.capitalize()} each study apart.")
    return populations[0].study
