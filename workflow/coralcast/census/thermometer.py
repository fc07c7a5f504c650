"""The observed heat that each interval of a census met."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from coralcast.census.issues import Issues
from coralcast.census.membership import level_columns
from coralcast.census.visits import as_day
from coralcast.errors import listed
from coralcast.names import NORMAL, STRESS
from coralcast.study.environments import Environment
from coralcast.transitions import Fate

_INTERVAL = ["site", "visit", "visit_next"]
_DAY = 1 / 366
_WINDOW = 84 * _DAY
_LIST_THE_YEARS = "list the years yourself, as in `environments: {stress: {years: [2016]}}`"


def heat_at_sites(
    transitions: pd.DataFrame,
    curves: Mapping[str, pd.DataFrame],
    site_names: Mapping[str, str],
    stress_dhw: float,
) -> pd.DataFrame:
    """`heat_met`, from each site's curve. One with an empty name serves all."""
    if "" in curves:
        return heat_met(transitions, curves[""], stress_dhw)
    by_site = transitions.groupby("site")
    met = (heat_met(own, curves[site_names[str(site)]], stress_dhw) for site, own in by_site)
    return pd.concat(met)


def heat_met(transitions: pd.DataFrame, curve: pd.DataFrame, stress_dhw: float) -> pd.DataFrame:
    """For each transition, from the observations' running DHW between its two dates.

    `dhw_max` is the largest, with gaps adding nothing, and `hot` whether that is stress. Where it
    is not, it is `unknown` if much of a warm season is missing, and `doubtful` if a short gap might
    have made it so. A hot one is `inherited` if only a heatwave that had peaked at its start did.
    """
    rows, spans = pd.MultiIndex.from_frame(transitions[["date", "date_next"]]).factorize()
    time, least, most, blind = (
        curve[name].to_numpy() for name in ("time", "least", "most", "blind")
    )
    met, warm_gaps = [], time[curve["lacks_warm"]]
    for start, end in spans:
        first = min(int(np.searchsorted(time, start - _DAY / 2)), len(time) - 1)
        steps = slice(first, max(int(np.searchsorted(time, end + _DAY / 2)), first + 1))
        dhw, is_within = least[steps], time[0] <= start and end <= time[-1]
        hot = dhw.max() >= stress_dhw
        unknown = not hot and (blind[steps].any() or not is_within)
        doubtful = not hot and not unknown and most[steps].max() >= stress_dhw
        rising = np.diff(dhw, prepend=dhw[0]) > 0
        inherited = hot and not (rising & (dhw >= stress_dhw)).any()
        lacking = warm_gaps[(warm_gaps > start - _WINDOW) & (warm_gaps <= end)]
        lacks = (lacking[0], lacking[-1]) if len(lacking) and is_within else (start, end)
        met.append((np.nan if unknown else dhw.max(), hot, unknown, doubtful, inherited, *lacks))
    columns = ["dhw_max", "hot", "unknown", "doubtful", "inherited", "lacks_from", "lacks_to"]
    table = pd.DataFrame(met, columns=columns)
    return table.take(rows).set_axis(transitions.index)


def check_heat(
    transitions: pd.DataFrame, environments: Mapping[str, Environment], issues: Issues
) -> None:
    """`transitions` are those that the study uses, with their environments and `heat_met`."""
    if any(each.observed for each in environments.values()):
        _check_sorting(transitions, issues)
    else:
        _check_labels(transitions, environments, issues)


def interval_heat(transitions: pd.DataFrame) -> pd.DataFrame:
    """A row for each site, pair of visits and environment."""
    if "dhw_max" not in transitions:
        return pd.DataFrame()
    whole = transitions[transitions["fate"] != Fate.PIECE]
    table = whole.groupby([*level_columns(whole), *_INTERVAL, "environment"])["dhw_max"]
    rows = table.agg(transitions="size", dhw_max="max").reset_index()
    return rows.assign(visit=as_day(rows["visit"]), visit_next=as_day(rows["visit_next"]))


def refuse_one_kind(transitions: pd.DataFrame, stress_dhw: float, issues: Issues) -> None:
    """Sorting by heat needs dates, and intervals on both sides of the threshold."""
    if issues.has("no_dates"):
        cause = "the census has no dates, so the heat that it met is not known."
        raise issues.error("environments", cause, "Give them, as with `set: {date: 2016-06-01}`.")
    if not transitions["hot"].any():
        _refuse_unknown(transitions, issues)
        raise issues.error(
            "environments",
            f"no interval met {stress_dhw:g} degree heating weeks: the most was "
            f"{transitions['dhw_max'].max():.3g}.",
            "Lower climate.stress_dhw, or assume the effect of heat, as in "
            "`environments: {stress: {like: normal, multiply: {survival: 0.6}}}`.",
        )
    if transitions["hot"].all():
        raise issues.error(
            "environments",
            f"every interval met {stress_dhw:g} degree heating weeks (the least was "
            f"{transitions['dhw_max'].min():.3g}), so none is normal.",
            f"Check the MMM, raise climate.stress_dhw, or {_LIST_THE_YEARS}.",
        )


def _refuse_unknown(transitions: pd.DataFrame, issues: Issues) -> None:
    if spans := _spans(unknown := transitions[transitions["unknown"]]):
        first, last = as_day(pd.Series([unknown["lacks_from"].min(), unknown["lacks_to"].max()]))
        raise issues.error(
            "environments",
            f"the observations lack over two weeks of a warm season that bears on {spans}, so "
            f"the heat then is not known. What is missing lies from {first} to {last}.",
            f"Add observations for that time, `drop` those visits, or {_LIST_THE_YEARS}.",
        )


def _check_sorting(transitions: pd.DataFrame, issues: Issues) -> None:
    _refuse_unknown(transitions, issues)
    if spans := _spans(transitions[transitions["doubtful"]]):
        message = (
            f"Taken as normal, but a short gap in the observations could hide stress: {spans}."
        )
        issues.in_study("heat_in_doubt", message)
    if spans := _spans(transitions[transitions["inherited"]]):
        message = (
            f"Taken as stress only for a heatwave that had peaked by the first visit: {spans}. "
            f"Its deaths may well fall then. If you judge otherwise, {_LIST_THE_YEARS}."
        )
        issues.in_study("visit_during_heatwave", message)
    if _has_bare_years(transitions):
        message = (
            "The census gives years and no days, so each visit is taken to be on 1 January. A "
            "heatwave that came before that year's visit is then put in the wrong interval. "
            "Give the visits' dates, or at least their months."
        )
        issues.in_study("visit_dates_assumed", message)


def _check_labels(
    transitions: pd.DataFrame, environments: Mapping[str, Environment], issues: Issues
) -> None:
    if issues.has("no_dates"):
        return
    caveat = " Visits are taken to be on 1 January." * _has_bare_years(transitions)
    cool = ~transitions["hot"] & ~transitions["unknown"] & ~transitions["doubtful"]
    for name, wrong, what in (
        (NORMAL, transitions["hot"] & ~transitions["inherited"], "reached"),
        (STRESS, cool, "stayed below"),
    ):
        # What a column marks as stress, such as a heated tank, is not the sea's heat.
        if name == STRESS and STRESS in environments and environments[STRESS].where:
            continue
        rows = transitions[wrong & (transitions["environment"] == name)]
        if spans := _spans(rows, with_dhw=True):
            message = (
                f"The study calls these intervals {name}, but the observed DHW {what} the "
                f"threshold of stress: {spans}.{caveat}"
            )
            issues.in_study("label_disagrees_with_heat", message)
    if spans := _spans(transitions[transitions["unknown"]]):
        issues.in_study("heat_not_observed", f"The observations do not cover {spans}.", "info")


def _has_bare_years(transitions: pd.DataFrame) -> bool:
    return bool(((transitions["date"] % 1 == 0) & (transitions["date_next"] % 1 == 0)).any())


def _spans(transitions: pd.DataFrame, with_dhw: bool = False) -> str:
    rows = transitions.groupby(["visit", "visit_next"])["dhw_max"].max().reset_index()
    sites = sorted(set(transitions["site"]) - {""})
    spans = zip(as_day(rows["visit"]), as_day(rows["visit_next"]), rows["dhw_max"], strict=True)
    return listed(
        f"{a} to {b}" + f" (DHW {dhw:.3g})" * with_dhw for a, b, dhw in spans
    ) + f" at {listed(sites)}" * bool(sites)
