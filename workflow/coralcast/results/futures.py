"""The tables of the projections."""

from collections.abc import Callable, Mapping

from coralcast.names import ASSEMBLAGE, PopulationName
from coralcast.projection.comparison import compare_scenarios
from coralcast.projection.projecting import Projection
from coralcast.projection.summaries import composition_table, cover_table, growth_table, range_notes
from coralcast.projection.trajectories import Trajectories, assemblage
from coralcast.results.collector import Collector

Fetch = Callable[[], Projection]


def add_projections(results: Collector, projections: Mapping[PopulationName, Fetch]) -> None:
    """Each population's, and the assemblage's at each level."""
    for level in dict.fromkeys(name.at for name in projections):
        own = {name.group: fetch for name, fetch in projections.items() if name.at == level}
        _add_level(results.at(dict(level)), own)


def _add_level(results: Collector, projections: Mapping[str, Fetch]) -> None:
    """A projection is fetched when needed, to spare memory."""
    whole = assemblage(fetch().trajectories for fetch in projections.values())
    for group, fetch in projections.items():
        projection, own = fetch(), results.at({"group": group})
        own.note(projection.notes, "projection")
        if len(trajectories := projection.trajectories):
            _add_trajectories(own, trajectories)
            own.add("composition", composition_table(trajectories, whole))
            own.add("size_structure", projection.size_structure)
    if len(whole):
        _add_trajectories(results.at({"group": ASSEMBLAGE}), whole)


def _add_trajectories(results: Collector, trajectories: Trajectories) -> None:
    cover = cover_table(trajectories)
    differences, anova = compare_scenarios(trajectories)
    results.add("stochastic_growth", growth_table(trajectories))
    results.add("scenario_differences", differences)
    results.add("scenario_anova", anova)
    results.add("cover", cover)
    results.note(range_notes(cover), "projection")
