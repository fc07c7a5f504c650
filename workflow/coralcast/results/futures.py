"""The tables of the projections."""

from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

from coralcast.names import ASSEMBLAGE, PopulationName
from coralcast.projection.comparison import compare_scenarios
from coralcast.projection.projecting import Projection
from coralcast.projection.risk import collapse_table, risk_table
from coralcast.projection.summaries import composition_table, cover_table, growth_table, range_notes
from coralcast.projection.trajectories import Trajectories, assemblage
from coralcast.results.collector import Collector
from coralcast.study.inputs import OutlookInputs

Fetch = Callable[[], Projection]
Own = TypeVar("Own")


def add_projections(
    results: Collector, projections: Mapping[PopulationName, Fetch], inputs: OutlookInputs
) -> None:
    """Each population's, and the assemblage's at each level."""
    for at_level, own in by_level(results, projections):
        _add_level(at_level, own, inputs.collapse_below)


def by_level(
    results: Collector, populations: Mapping[PopulationName, Own]
) -> Iterator[tuple[Collector, dict[PopulationName, Own]]]:
    for level in dict.fromkeys(name.at for name in populations):
        own = {name: each for name, each in populations.items() if name.at == level}
        yield results.at(dict(level)), own


def _add_level(
    results: Collector, projections: Mapping[PopulationName, Fetch], below: float
) -> None:
    """A projection is fetched when needed, to spare memory."""
    whole, substrate_cm2 = assemblage(fetch().trajectories for fetch in projections.values()), None
    for name, fetch in projections.items():
        projection, own = fetch(), results.of(name)
        substrate_cm2 = projection.substrate_cm2
        own.note(projection.notes, "projection")
        if len(trajectories := projection.trajectories):
            _add_trajectories(own, trajectories, substrate_cm2, below)
            own.add("composition", composition_table(trajectories, whole))
            own.add("size_structure", projection.size_structure)
            own.add("heat_beyond", projection.heat_beyond)
    if len(whole):
        _add_trajectories(results.at({"group": ASSEMBLAGE}), whole, substrate_cm2, below)


def _add_trajectories(
    results: Collector, trajectories: Trajectories, substrate_cm2: float | None, below: float
) -> None:
    cover = cover_table(trajectories, substrate_cm2)
    differences, anova = compare_scenarios(trajectories)
    results.add("stochastic_growth", growth_table(trajectories))
    results.add("scenario_differences", differences)
    results.add("scenario_anova", anova)
    results.add("cover", cover)
    results.add("risk", risk_table(trajectories, below))
    results.add("collapse", collapse_table(trajectories, below))
    results.note(() if substrate_cm2 else range_notes(cover), "projection")
