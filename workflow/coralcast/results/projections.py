"""The tables of the projections, actions and sweeps."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from coralcast.errors import listed
from coralcast.names import ASSEMBLAGE, PopulationName
from coralcast.notes import Note
from coralcast.projection.actions import Acted, Paired
from coralcast.projection.baseline import Projection, Varied, variance_table
from coralcast.projection.events import Spared, risk_split_table
from coralcast.projection.recovery import recovery_table
from coralcast.projection.risk import (
    collapse_table,
    compare_scenarios,
    composition_table,
    cover_table,
    growth_table,
    range_notes,
    risk_table,
)
from coralcast.projection.space import Space
from coralcast.projection.sweep import Swept
from coralcast.projection.trajectories import Trajectories, assemblage
from coralcast.results.tables import Collector
from coralcast.study.inputs import OutlookInputs, SweepInputs
from coralcast.study.projection import CEILING, Action
from coralcast.study.sweep import CLIMATE_AXES, Axes, rate_of

Fetch = Callable[[], Projection]
Own = TypeVar("Own")

_NO_LOG = Note(
    "variance_not_split",
    "Cover ends at zero in some trajectory, and so has no logarithm whose variance could be split.",
)


def add_projections(
    results: Collector, projections: Mapping[PopulationName, Fetch], inputs: OutlookInputs
) -> None:
    """The tables of each population's projection, and of the assemblage's at each level."""
    for at_level, own in by_level(results, projections):
        _add_level(at_level, own, inputs.collapse_below)
    if inputs.is_connected:
        _add_system(results, projections, inputs.collapse_below)


def _add_system(
    results: Collector, projections: Mapping[PopulationName, Fetch], below: float
) -> None:
    """Each group's cover, and the assemblage's, summed over the sites."""
    groups: dict[str, Trajectories] = defaultdict(Trajectories.none)
    for name, fetch in projections.items():
        groups[name.group] = groups[name.group].plus(fetch().trajectories)
    for group, own in {**groups, ASSEMBLAGE: assemblage(groups.values())}.items():
        if len(own):
            risks = risk_table(own, below).rename(columns={"probability": "risk"})
            results.add("system_cover", cover_table(own).merge(risks), group=group)


def add_risk_split(
    results: Collector,
    projections: Mapping[PopulationName, Fetch],
    spared: Mapping[PopulationName, Callable[[], Spared]],
    inputs: OutlookInputs,
) -> None:
    """The table `risk_split`, for each population and for the assemblage."""
    for at_level, own in by_level(results, spared):
        groups = {
            name.group: [projections[name]().trajectories, *fetch().trajectories]
            for name, fetch in own.items()
        }
        groups[ASSEMBLAGE] = [*map(assemblage, zip(*groups.values(), strict=True))]
        for group, (whole, *others) in groups.items():
            table = risk_split_table(whole, others, inputs.collapse_below)
            at_level.add("risk_split", table, group=group)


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
    whole, space = assemblage(fetch().trajectories for fetch in projections.values()), None
    recovering = Trajectories.none()
    for name, fetch in projections.items():
        projection, own = fetch(), results.of(name)
        space, recovering = projection.space, recovering.plus(projection.recovering)
        own.note(projection.notes, "projection")
        own.add("recovery", recovery_table(projection.recovering))
        if len(trajectories := projection.trajectories):
            _add_trajectories(own, trajectories, space, below)
            own.add("composition", composition_table(trajectories, whole))
            own.add("size_structure", projection.size_structure)
            own.add("heat_beyond", projection.heat_beyond)
    if len(whole):
        _add_trajectories(results.at({"group": ASSEMBLAGE}), whole, space, below, is_whole=True)
        results.add("recovery", recovery_table(recovering), group=ASSEMBLAGE)


def _add_trajectories(
    results: Collector,
    trajectories: Trajectories,
    space: Space | None,
    below: float,
    *,
    is_whole: bool = False,
) -> None:
    cover = cover_table(trajectories, space)
    differences, anova = compare_scenarios(trajectories)
    results.add("stochastic_growth", growth_table(trajectories))
    results.add("scenario_differences", differences)
    results.add("scenario_anova", anova)
    results.add("cover", cover)
    results.add("risk", risk_table(trajectories, below))
    results.add("collapse", collapse_table(trajectories, below))
    # The ceiling is the whole community's, and is named once.
    if is_whole or not space:
        results.note(range_notes(cover, space), "projection")


def add_true_cover(results: Collector, projections: Mapping[PopulationName, Fetch]) -> None:
    """The table `true_cover`, for each population and for the assemblage."""
    for at_level, own in by_level(results, projections):
        whole, space = Trajectories.none(), None
        for name, fetch in own.items():
            projection = fetch()
            trajectories, space = projection.trajectories, projection.space
            at_level.add("true_cover", cover_table(trajectories, space), group=name.group)
            whole = whole.plus(trajectories)
        at_level.add("true_cover", cover_table(whole, space), group=ASSEMBLAGE)


Touched = Mapping[PopulationName, Callable[[], Acted]]
"""The populations that an action was projected for. The others go on as they would have."""


def add_actions(
    results: Collector,
    idle: Mapping[PopulationName, Fetch],
    acted: Mapping[str, Touched],
    inputs: OutlookInputs,
) -> None:
    """The tables of each action, from its projections and the `idle` ones of doing nothing."""
    for name, action in inputs.actions.items():
        for at_level, fetchers in by_level(results.at({"action": name}), idle):
            groups = [each.group for each in fetchers]
            at_level.note(_absences(name, action, groups), "actions")
            if any(map(action.touches, groups)) or not (action.outplant or action.groups):
                _add_action_level(at_level, fetchers, acted[name], action, inputs.collapse_below)


def _absences(name: str, action: Action, groups: Sequence[str]) -> Iterator[Note]:
    if action.outplant and not any(map(action.plants, groups)):
        message = f"nothing is planted here, as the census has no {action.outplant.group} here."
        yield Note("action_idle", f"Under {name}: {message}")
    if action.groups and not any(map(action.changes, groups)):
        message = f"no rate or heat changes here, as the census has no {listed(action.groups)}."
        yield Note("action_idle", f"Under {name}: {message}")


def _add_action_level(
    results: Collector,
    idle: Mapping[PopulationName, Fetch],
    touched: Touched,
    action: Action,
    collapse_below: float,
) -> None:
    planting = action.outplant
    price = planting.cost if planting and planting.cost is not None else np.nan

    def add(group: str, with_it: Trajectories, without: Trajectories, planted: float) -> None:
        if len(with_it):
            paired = Paired.of(with_it, without, collapse_below)
            results.add("actions", paired.gain_table(), group=group)
            delays = paired.delay_table().assign(outplants=planted, cost=planted * price)
            results.add("years_bought", delays, group=group)

    wholes, newcomers, planted = [Trajectories.none()] * 2, [], 0.0
    for name, with_it, without, own in _pairs(results, idle, touched):
        add(name.group, with_it, without, own)
        planted += own
        if len(without):
            wholes = [wholes[0].plus(with_it), wholes[1].plus(without)]
        else:
            newcomers.append(with_it)
    for each in newcomers:
        # They start from nothing, so they do not put off the assemblage's start.
        wholes[0] = wholes[0].plus(each.empty_since(wholes[0].years[0]) if len(wholes[0]) else each)
    add(ASSEMBLAGE, wholes[0], wholes[1], planted)


def _pairs(
    results: Collector, idle: Mapping[PopulationName, Fetch], touched: Touched
) -> Iterator[tuple[PopulationName, Trajectories, Trajectories, float]]:
    for name, fetch in idle.items():
        without = fetch().trajectories
        if name not in touched:
            yield name, without, without, 0.0
            continue
        acted = touched[name]()
        results.of(name).add("least_effort", acted.least_effort)
        results.of(name).note(acted.notes, "actions")
        if len(acted.idle_steps):
            without = Trajectories.from_frame(acted.idle_steps)
        yield name, acted.trajectories, without, acted.planted


def add_sweeps(
    results: Collector, inputs: SweepInputs, blocks: Mapping[PopulationName, Iterable[Swept]]
) -> None:
    """The table `sweep`. Rows go by scenario, and then as the study file lists the values."""
    axes, of_sites = inputs.sweep.axes, defaultdict[str, set[Note]](set)
    for name, own in blocks.items():
        if not (filled := [block for block in own if len(block.rows)]):
            continue
        rows = _in_order(pd.concat([block.rows for block in filled], ignore_index=True), axes)
        results.of(name).add("sweep", rows)
        results.of(name).note(_idle_notes(rows, axes), "sweep")
        results.of(name).note(_range_notes(rows, inputs), "sweep")
        site = name.levels.get(inputs.site_column, "")
        of_sites[site].update(note for block in filled for note in block.notes)
    for site, notes in of_sites.items():
        results.at({inputs.site_column: site} if site else {}).note(_one_of_each(notes), "sweep")
    results.note(setting_notes(inputs), "sweep")


def setting_notes(inputs: SweepInputs) -> Iterator[Note]:
    """Say where a sweep's point differs from a study that has its values."""
    names = inputs.sweep.names
    swept = [name for name in names if name in CLIMATE_AXES]
    if inputs.by_degree and swept:
        message = (
            f"Sweeping {' and '.join(swept)} changes only the future years. The slopes on heat "
            "stay as they were fitted, to the study's own degree heating weeks."
        )
        yield Note("sweep_keeps_sorting", message)
    elif inputs.sorts_by_heat and swept:
        message = (
            f"Sweeping {' and '.join(swept)} changes only which future years are stress years. "
            "The census stays sorted as in the study, so the vital rates of a stress year are the "
            "same at every value."
        )
        yield Note("sweep_keeps_sorting", message)
    if inputs.site_column and "mmm" in names:
        message = "Each value of mmm in the sweep serves every site, in place of the site's own."
        yield Note("sweep_shares_mmm", message)


def census_notes(inputs: SweepInputs, summary: pd.DataFrame) -> Iterator[Note]:
    """Warn of an axis that the census alone shows to have no effect."""
    for name in inputs.sweep.names:
        if rate_of(name) == "fission" and len(summary) and not summary["split"].any():
            message = f"No colony in the census split, so {name} in the sweep will have no effect."
            yield Note("sweep_axis_idle", message)


def _in_order(rows: pd.DataFrame, axes: Axes) -> pd.DataFrame:
    places = [pd.Index(axis).get_indexer(pd.Index(rows[name])) for name, axis in axes.items()]
    return rows.iloc[np.lexsort([*reversed(places), pd.factorize(rows["scenario"])[0]])]


def _idle_notes(rows: pd.DataFrame, axes: Axes) -> Iterator[Note]:
    """Warn of an axis whose values all gave the same results."""
    grid = rows[["lambda_s", "cover"]].to_numpy().reshape(-1, *map(len, axes.values()), 2)
    for at, (name, values) in enumerate(axes.items(), start=1):
        if len(values) > 1 and np.allclose(grid, grid.take([0], axis=at), rtol=1e-12, atol=0):
            why = "the same years are stress years" if name in CLIMATE_AXES else "the rate is 0"
            why = why if rate_of(name) or name in CLIMATE_AXES else "it changes no year's rates"
            message = f"Every value of {name} in the sweep gives the same results, as where {why}."
            yield Note("sweep_axis_idle", message)


def _range_notes(rows: pd.DataFrame, inputs: SweepInputs) -> Iterator[Note]:
    if held := int((rows["at_ceiling"] >= 0.5).sum()):
        message = (
            f"In {held:,} of the sweep's {len(rows):,} rows, most trajectories end at the ceiling, "
            "so the cover is that much or more. To tell those apart, set projection.cover_percent."
        )
        yield Note("sweep_at_ceiling", message)
    if not inputs.limits_space and (passed := int((rows["cover"] > CEILING).sum())):
        message = (
            f"In {passed:,} of the sweep's {len(rows):,} rows, the median ends above "
            f"{CEILING} times its start. Space is unlimited, so there the model has "
            "left its range."
        )
        yield Note("sweep_beyond_range", message)


def _one_of_each(notes: Iterable[Note]) -> Iterator[Note]:
    by_check = defaultdict[str, list[Note]](list)
    for note in sorted(notes, key=lambda note: (note.check, note.message)):
        by_check[note.check].append(note)
    for check, (first, *others) in by_check.items():
        more = f" The sweep has {len(others) + 1:,} such cases." if others else ""
        yield replace(first, check=f"sweep_{check}", message=first.message + more)


def add_variance(results: Collector, populations: Mapping[PopulationName, Varied]) -> None:
    """The table `variance`, for each population and for the assemblage."""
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


def add_ranking(results: Collector, site_column: str) -> None:
    """Rank the levels. Rank 1 has the least heat, or keeps the most of its cover.

    Levels may start in different years, so cover is ranked by its change in a year. Ties share the
    better rank.
    """
    if not results.by:
        return
    cover, keys = results.table("cover"), [*results.by, "scenario"]
    whole = cover[cover["group"] == ASSEMBLAGE]
    rows = _final_cover(whole, results)
    results.note(_ranking_notes(whole), "projection")
    if site_column and results.has("stress_probability"):
        heat = _stress_shares(results.table("stress_probability"), site_column, whole)
        is_projected = rows["scenario"].isin(heat["scenario"]).any()
        rows = rows.merge(heat, how="outer") if is_projected else pd.concat([rows, heat])
    numbers = ["stress_share", "start", "cover", "lower", "upper", "yearly_change"]
    rows = rows.reindex(columns=[*keys, *numbers]).reset_index(drop=True)
    rows = rows.fillna(dict.fromkeys(results.by, "")).astype(dict.fromkeys(numbers, float))
    # Sites with the same climate may differ in the last bits.
    values = rows["stress_share"].round(9), -rows["yearly_change"]
    heat_rank, cover_rank = (each.groupby(rows["scenario"]).rank(method="min") for each in values)
    results.add("ranking", rows.assign(heat_rank=heat_rank, cover_rank=cover_rank))


def _ranking_notes(whole: pd.DataFrame) -> Iterator[Note]:
    if whole["median"].isna().any():
        message = (
            "Levels are ranked by their change since the start, so one that starts empty has no "
            "rank. Compare the projections themselves, in cover.csv."
        )
        yield Note("not_ranked", message)
    if whole["median_percent"].isna().nunique() > 1:
        message = (
            "Only some sites have a substrate. The others are never crowded, which favours them "
            "in the ranking. Give each its cover_percent or substrate_cm2."
        )
        yield Note("substrate_at_some_sites", message)


def _final_cover(whole: pd.DataFrame, results: Collector) -> pd.DataFrame:
    """A level with no living colony to start from has none at the end."""
    by = list(results.by)
    rows = whole.assign(start=whole.groupby(by)["year"].transform("min"), cover=whole["median"])
    rows = rows[rows["year"] == rows["year"].max()]
    rows = rows.assign(yearly_change=rows["cover"] ** (1 / (rows["year"] - rows["start"])))
    notes = results.table("notes")
    gone = notes.loc[notes["check"] == "not_projected", by].drop_duplicates()
    # Last place means nothing where no other level has a place.
    gone = gone.merge(rows.dropna(subset="cover")[["scenario"]].drop_duplicates(), how="cross")
    every = pd.concat([rows, gone.assign(cover=0.0, yearly_change=0.0)]) if len(gone) else rows
    return every.drop_duplicates([*by, "scenario"])


def _stress_shares(chances: pd.DataFrame, site_column: str, cover: pd.DataFrame) -> pd.DataFrame:
    """The mean chance of stress, over the projected years or else those that all sites have."""
    spans = chances.groupby(site_column)["year"].agg(["min", "max"])
    first, last = spans["min"].max(), spans["max"].min()
    if cover["scenario"].isin(chances["scenario"]).any():
        first, last = cover["year"].min() + 1, cover["year"].max()
    within = chances[chances["year"].between(first, last)]
    means = within.groupby([site_column, "scenario"], sort=False)["probability"].mean()
    return means.reset_index(name="stress_share")
