"""The tables of the projections."""

from collections.abc import Callable, Mapping

from coralcast.names import ASSEMBLAGE
from coralcast.projection.comparison import compare_scenarios
from coralcast.projection.projecting import Projection
from coralcast.projection.summaries import composition_table, cover_table, growth_table, range_notes
from coralcast.projection.trajectories import Trajectories, assemblage
from coralcast.results.collector import Collector


def add_projections(
    results: Collector, projections: Mapping[str, Callable[[], Projection]]
) -> None:
    """Each group's and the assemblage's. A projection is fetched when needed, to spare memory."""
    whole = assemblage(fetch().trajectories for fetch in projections.values())
    for group, fetch in projections.items():
        projection = fetch()
        results.note(projection.notes, "projection", group)
        if len(trajectories := projection.trajectories):
            _add_trajectories(results, group, trajectories)
            results.add("composition", composition_table(trajectories, whole), group=group)
            results.add("size_structure", projection.size_structure, group=group)
    if len(whole):
        _add_trajectories(results, ASSEMBLAGE, whole)


def _add_trajectories(results: Collector, group: str, trajectories: Trajectories) -> None:
    cover = cover_table(trajectories)
    differences, anova = compare_scenarios(trajectories)
    results.add("stochastic_growth", growth_table(trajectories), group=group)
    results.add("scenario_differences", differences, group=group)
    results.add("scenario_anova", anova, group=group)
    results.add("cover", cover, group=group)
    results.note(range_notes(cover), "projection", group)
