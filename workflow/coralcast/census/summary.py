"""The counts of a census, and its tables for people."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from coralcast.census.reading import Census
from coralcast.census.spellings import with_plain_text
from coralcast.census.thermometer import interval_heat
from coralcast.census.visits import as_day
from coralcast.transitions import SURVIVORS, Fate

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


def report_census(
    census: Census, skipped: Mapping[str, str], comparisons: pd.DataFrame
) -> CensusReport:
    """`skipped` has the reason for each such group."""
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
    )


def _summary(census: Census, skipped: Mapping[str, str]) -> pd.DataFrame:
    """A row for each group and fitted environment."""
    counts = census.transitions.groupby(["group", "environment", "fate"]).size().to_dict()
    fusions = census.transitions.groupby(["group", "environment"])["fusions"].sum().to_dict()
    rows = [
        {"group": group, "environment": environment}
        | {
            column: sum(counts.get((group, environment, fate), 0) for fate in fates)
            for column, fates in _COUNTED.items()
        }
        | {"fusions": fusions.get((group, environment), 0)}
        | {"taxa": "; ".join(taxa), "skipped": skipped.get(group, "")}
        for group, taxa in census.groups.items()
        for environment in census.environments
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _visits(census: Census) -> pd.DataFrame:
    sizes = census.seen.groupby(["group", "site", "visit"])["area_cm2"]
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
    return pd.concat([places, ends, transitions[_TRACED]], axis="columns")
