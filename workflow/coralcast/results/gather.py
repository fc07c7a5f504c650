"""From the results of the steps to the tables."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import pandas as pd

from coralcast.census.transitions import CensusReport
from coralcast.names import PopulationName
from coralcast.results.climate import add_climates
from coralcast.results.populations import (
    add_census,
    add_contrasts,
    add_fit,
    add_frames,
    add_outcomes,
    add_series,
    add_study_notes,
)
from coralcast.results.projections import (
    add_actions,
    add_projections,
    add_ranking,
    add_risk_split,
    add_sweeps,
    add_true_cover,
    add_variance,
)
from coralcast.results.tables import Collector
from coralcast.study.inputs import OutlookInputs, SweepInputs, TableInputs

Found = Mapping[str, Mapping[Any, Any]]
"""By step, the result of each of its jobs, under what the job is for. A step may be left out."""

_BY_HAND = {
    *("fit_rates", "analyse_kernels", "trace_growth", "compare_levels", "fit_heat"),
    *("read_observations", "compute_dhw", "fit_stress"),
    *("project_cover", "project_action", "split_variance", "project_variants", "project_truth"),
    *("sweep_block", "split_risk", "analyse_system"),
}
"""Any other step is an analysis of each population, whose frames are its tables as they stand."""


def gather_tables(
    census: CensusReport | None, found: Found, inputs: TableInputs
) -> dict[str, pd.DataFrame]:
    """Every table of a study, by name."""
    results = Collector(inputs.by, inputs.sweep.sweep.names if inputs.sweep else ())
    add_study_notes(results, inputs)
    if census:
        add_census(results, census)
        gather_populations(results, found, census.intervals)
        gather_futures(results, found, inputs.outlook)
    gather_climates(results, found, inputs.site_column)
    add_ranking(results, inputs.site_column)
    if inputs.sweep:
        gather_sweeps(results, found, inputs.sweep)
    return results.tables()


def gather_populations(results: Collector, found: Found, intervals: pd.DataFrame) -> None:
    """Add the tables of rates, kernels and analyses. `intervals` are the census's."""
    for name, fit in found.get("fit_rates", {}).items():
        add_fit(results, fit)
        if outcomes := found.get("analyse_kernels", {}).get(name):
            add_outcomes(results, fit, outcomes)
            if "trace_growth" in found:
                add_series(results, name, intervals, outcomes, found["trace_growth"].get(name))
    for answers in (found[step] for step in found if step not in _BY_HAND):
        for name, answer in answers.items():
            add_frames(results.of(name), answer, "analyses")
    if "compare_levels" in found:
        add_contrasts(results, list(found["compare_levels"].values()))
    for name, slopes in found.get("fit_heat", {}).items():
        add_frames(results.of(name), slopes, "rates")


def gather_futures(results: Collector, found: Found, inputs: OutlookInputs) -> None:
    """Add the tables of projections, actions, sources of variance and projected variants."""

    def by_population(communities: Iterable[Mapping[PopulationName, Any]]) -> dict[Any, Any]:
        """In the study's order, and each read only when it is called for."""
        readers = {name: partial(own.__getitem__, name) for own in communities for name in own}
        return {name: readers[name] for name in found["fit_rates"] if name in readers}

    idle, of_actions = by_population(found["project_cover"].values()), found["project_action"]
    acted = {
        action: by_population(of_actions[job] for job in of_actions if job[0] == action)
        for action in inputs.actions
    }
    varied = by_population(found["split_variance"].values())
    add_projections(results, idle, inputs)
    add_risk_split(results, idle, by_population(found["split_risk"].values()), inputs)
    for names, system in found["analyse_system"].items():
        add_frames(results.at({"group": names[0].group}), system, "kernels")
    add_true_cover(results, by_population(found["project_truth"].values()))
    add_actions(results, idle, acted, inputs)
    add_variance(results, {name: read() for name, read in varied.items()})
    for name, read in by_population(found["project_variants"].values()).items():
        results.of(name).add("variant_projections", read().variant_projections)


def gather_climates(results: Collector, found: Found, site_column: str) -> None:
    """Add the tables of heat. Add the projections first, as they set the years shown."""
    heat, observed = (dict(found.get(step, {})) for step in ("compute_dhw", "read_observations"))
    stress = dict(found["fit_stress"]) if "fit_stress" in found else None
    add_climates(results, site_column, heat, observed, stress)


def gather_sweeps(results: Collector, found: Found, inputs: SweepInputs) -> None:
    swept = found["sweep_block"]

    def blocks_of(name: PopulationName) -> Iterator[Any]:
        return (swept[names, block][name] for names, block in swept if name in names)

    in_order = (name for name in found["fit_rates"] if any(name in names for names, _ in swept))
    add_sweeps(results, inputs, {name: blocks_of(name) for name in in_order})
