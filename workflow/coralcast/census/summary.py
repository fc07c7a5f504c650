"""The counts of a census, and its tables for people."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from coralcast.census.membership import by_population, level_columns
from coralcast.census.reading import Census
from coralcast.census.spellings import with_plain_text
from coralcast.census.thermometer import interval_heat
from coralcast.census.visits import as_day
from coralcast.names import PopulationName
from coralcast.transitions import BY, SURVIVORS, Fate

_COUNTED = {
    "survived": SURVIVORS,
    "died": [Fate.DIED],
    "unknown": [Fate.UNKNOWN],
    "split": [Fate.SPLIT],
    "recruits": [Fate.RECRUIT],
    "newly_tagged": [Fate.TAGGED],
}
_COLUMNS = ["group", "environment", *_COUNTED, "fusions", "taxa", "skipped"]
_TRACED = [
    *("group", "environment", "taxon", "site", "plot", "fate", "year", "year_next", "years"),
    *("area_cm2", "area_next_cm2", "pieces"),
]


@dataclass(frozen=True)
class CensusReport:
    """What people are told of a census."""

    summary: pd.DataFrame
    visits: pd.DataFrame
    files: pd.DataFrame
    left_out: pd.DataFrame
    transitions: pd.DataFrame
    heat: pd.DataFrame
    issues: pd.DataFrame
    comparisons: pd.DataFrame
    """The values of λ that the study sets beside its own."""
    intervals: pd.DataFrame
    """Those of each `population`, which is given by its slug."""


def report_census(
    census: Census,
    skipped: Mapping[PopulationName, str],
    comparisons: pd.DataFrame,
    intervals: Sequence[pd.DataFrame],
) -> CensusReport:
    """`skipped` has every population, with the reason if it is not fitted."""
    return CensusReport(
        summary=_summary(census, skipped),
        visits=with_plain_text(_visits(census)),
        files=_files(census),
        left_out=with_plain_text(
            census.rows[census.rows["reason"] != ""].sort_values(["file", "line"])
        ),
        transitions=with_plain_text(_traced(census)),
        heat=with_plain_text(interval_heat(census.transitions)),
        issues=census.issues,
        comparisons=comparisons,
        intervals=pd.concat(intervals) if intervals else pd.DataFrame(),
    )


def _summary(census: Census, skipped: Mapping[PopulationName, str]) -> pd.DataFrame:
    """A row for each population and fitted environment."""
    rows, every = [], by_population(census.transitions)
    for name, reason in skipped.items():
        counts = every[name].groupby(["environment", "fate"]).size().to_dict()
        fusions = every[name].groupby("environment")["fusions"].sum().to_dict()
        rows += [
            {"group": name.group, "environment": environment}
            | {
                column: sum(counts.get((environment, fate), 0) for fate in fates)
                for column, fates in _COUNTED.items()
            }
            | {"fusions": fusions.get(environment, 0)}
            | {"taxa": "; ".join(census.groups[name.group]), "skipped": reason}
            | {BY + column: level for column, level in name.at}
            for environment in census.environments
        ]
    return pd.DataFrame(rows, columns=[*_COLUMNS, *level_columns(census.transitions)])


def _visits(census: Census) -> pd.DataFrame:
    keys = ["group", *level_columns(census.seen), "site", "visit"]
    sizes = census.seen.groupby(keys, dropna=False)["area_cm2"]
    visits = sizes.agg(
        colonies="size",
        measured="count",
        smallest_cm2="min",
        median_cm2="median",
        largest_cm2="max",
    ).reset_index()
    return visits.assign(visit=as_day(visits["visit"]))


def _files(census: Census) -> pd.DataFrame:
    counts = (census.rows["reason"] == "").groupby(census.rows["file"]).agg(rows="size", used="sum")
    files = census.files.groupby("file", sort=False).agg({"layout": "first", "colonies": "sum"})
    files = files.join(counts.set_axis(counts.index.astype("str"))).reset_index()
    return files.assign(left_out=files["rows"] - files["used"])


def _traced(census: Census) -> pd.DataFrame:
    transitions = census.transitions.sort_values(["row", "date"], kind="stable", ignore_index=True)
    ends = census.ledger.places(transitions["row_next"])[["file", "line"]].add_suffix("_next")
    places = census.ledger.places(transitions["row"])
    return pd.concat(
        [places, ends, transitions[[*_TRACED, *level_columns(transitions)]]], axis="columns"
    )
