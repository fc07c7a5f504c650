"""The table of the variance's sources."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from coralcast.names import ASSEMBLAGE, PopulationName
from coralcast.notes import Note
from coralcast.projection.variance import Varied, variance_table
from coralcast.results.collector import Collector
from coralcast.results.futures import by_level

_NO_LOG = Note(
    "variance_not_split",
    "Cover ends at zero in some trajectory, and so has no logarithm whose variance could be split.",
)


def add_variance(results: Collector, populations: Mapping[PopulationName, Varied]) -> None:
    for at_level, own in by_level(results, populations):
        groups = {name.group: each for name, each in own.items() if len(each.ends)}
        if every := list(groups.values()):
            total = np.logaddexp.reduce([each.ends["log_cover_cm2"] for each in every])
            varies = tuple({source for each in every for source in each.varies})
            ends = every[0].ends.assign(log_cover_cm2=total)
            groups[ASSEMBLAGE] = replace(every[0], ends=ends, varies=varies)
        for group, varied in groups.items():
            if np.isfinite(varied.ends["log_cover_cm2"]).all():
                at_level.add("variance", variance_table(varied), group=group)
            else:
                at_level.at({"group": group}).note([_NO_LOG], "projection")
