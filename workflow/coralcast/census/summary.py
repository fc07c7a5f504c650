"""The counts of a census."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from coralcast.census.reading import Census
from coralcast.transitions import SURVIVORS, Fate

_COUNTED = {
    "survived": SURVIVORS,
    "died": [Fate.DIED],
    "unknown": [Fate.UNKNOWN],
    "split": [Fate.SPLIT],
    "recruits": [Fate.RECRUIT],
    "newly_tagged": [Fate.TAGGED],
}
COLUMNS = ["group", "environment", *_COUNTED, "taxa", "skipped"]


@dataclass(frozen=True)
class CensusReport:
    """What people are told of a census."""

    summary: pd.DataFrame
    issues: pd.DataFrame
    comparisons: pd.DataFrame
    """The values of λ that the study sets beside its own."""


def summarise(census: Census, skipped: Mapping[str, str]) -> pd.DataFrame:
    """A row for each group and fitted environment. `skipped` has the reason for each such group."""
    counts = census.transitions.value_counts(["group", "environment", "fate"]).to_dict()
    rows = [
        {"group": group, "environment": environment}
        | {
            column: sum(counts.get((group, environment, fate), 0) for fate in fates)
            for column, fates in _COUNTED.items()
        }
        | {"taxa": "; ".join(taxa), "skipped": skipped.get(group, "")}
        for group, taxa in census.groups.items()
        for environment in census.environments
    ]
    return pd.DataFrame(rows, columns=COLUMNS)
