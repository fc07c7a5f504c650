"""The steps in one process, with their results in memory: for notebooks and `coralcast check`."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

from coralcast.census.populations import Population, populations_of
from coralcast.census.transitions import CensusReport
from coralcast.names import PopulationName
from coralcast.steps import registry
from coralcast.steps.handover import INDEX, Index, OnDemand, Result, census_files, filled_in
from coralcast.steps.job import main_of
from coralcast.steps.plan import Plan
from coralcast.steps.registry import STEPS
from coralcast.steps.step import Step
from coralcast.study.load import Study


class Memory:
    """A study's results, each worked out once, when it is first asked for."""

    def __init__(
        self, study: Study, on_result: Callable[[Step, Any, Any], None] = lambda *_: None
    ) -> None:
        """`on_result` is told each job's step, what the job is for, and its result."""
        self.plan = Plan(study, self._fetch)
        self._on_result = on_result
        self._results: dict[tuple[Step, Hashable], Any] = {}
        self._holders: Mapping[Any, Memory] | None = None

    @classmethod
    def of_populations(cls, study: Study, holders: Mapping[PopulationName, "Memory"]) -> "Memory":
        """For these populations alone, each with the memory that has its census and its fit."""
        memory = cls(study)
        memory._holders = holders
        return memory

    def read_census(self) -> tuple[list[Population], CensusReport]:
        """As the step does, but it writes no findings, and lets every group be skipped."""
        observed = self.every(registry.read_observations)
        curves = {site: each.curve for site, each in observed.items()}
        populations, report = populations_of(self.plan.study, curves)
        for step in (registry.read_census, registry.list_groups):
            self._results[step, None] = census_files(populations, report)
        return populations, report

    def result(self, step: Step, key: Hashable = None, **instead: Any) -> Any:
        """That of one job. `instead` replaces some of its arguments."""
        if self._holders and key in self._holders:
            return self._holders[key].result(step, key)
        if (step, key) not in self._results:
            arguments = filled_in(step.arguments(self.plan, key) | instead, self._fetch)
            self._results[step, key] = found = main_of(step.script)(**arguments)
            self._on_result(step, key, found)
        return self._results[step, key]

    def every(self, step: Step, **instead: Any) -> Mapping[Any, Any]:
        """The results of all of a step's jobs, by what each is for."""
        keys = {key: key for key in step.jobs(self.plan)}
        return OnDemand(keys, lambda key: self.result(step, key, **instead))

    def _fetch(self, result: Result) -> Any:
        step = STEPS[result.step]
        if self._holders and result.entry == INDEX:
            return Index(tuple(self._holders))
        if self._holders and result.key in self._holders:
            return self._holders[result.key]._fetch(result)
        if self._holders and result.entry:
            return next(iter(self._holders.values()))._fetch(result)
        if result.entry:
            return self.result(step)[result.entry]
        found = self.result(step, result.key)
        return getattr(found, result.table) if result.table else found
