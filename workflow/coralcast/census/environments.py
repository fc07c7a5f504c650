"""The environment of each interval, and the observed heat that it met."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Mask
from coralcast.census.issues import Issues, counted
from coralcast.census.levels import Levels, column_of, level_columns
from coralcast.census.sightings import as_day
from coralcast.errors import listed, suggestion
from coralcast.fitting.sample import LONG_YEARS
from coralcast.io.tables import among
from coralcast.names import NORMAL, STRESS
from coralcast.study.census import Environment, fitted_environments
from coralcast.transitions import Fate

_INTERVAL = ["site", "visit", "visit_next"]
_DAY = 1 / 366
_WINDOW = 84 * _DAY
# Spells of stress that are further apart than this are different summers'.
_BETWEEN_SUMMERS = 0.4
_LIST_THE_YEARS = "list the years yourself, as in `environments: {stress: {years: [2016]}}`"


def assign_environments(
    transitions: pd.DataFrame,
    environments: Mapping[str, Environment],
    levels: Levels,
    issues: Issues,
) -> "pd.Categorical[str]":
    """Each transition's environment, by the year and the row at which it starts; NaN if none."""
    fitted = fitted_environments(environments)
    meets = {
        name: _meets_conditions(transitions, name, each, levels, issues)
        for name, each in fitted.items()
    }

    def owners(year: "pd.Series[int] | int", rows: Mask) -> np.ndarray:
        """The position of the environment that would have each of these rows in that year."""
        rest = [at for at, each in enumerate(fitted.values()) if each.takes_the_rest]
        found = np.full(rows.sum(), rest[0] if rest else -1)
        for at, (name, each) in enumerate(fitted.items()):
            if not each.takes_the_rest:
                found[meets[name][rows] & (np.isin(year, each.years) | (not each.years))] = at
        return found

    year, whole = transitions["year"], (transitions["fate"] != Fate.PIECE).to_numpy()
    seen = sorted(year.unique().tolist())
    _refuse_overlaps(transitions, fitted, meets, issues)
    codes = owners(year, np.ones(len(year), dtype=bool))
    is_long = (transitions["years"] > LONG_YEARS).to_numpy()
    for at, (name, each) in enumerate(fitted.items()):
        if not (codes == at).any():
            raise issues.error(
                f"environments.{name}",
                f"it has no interval. The census's intervals start in {listed(seen)}.",
                "List under `years` the years in which its intervals start, loosen any `where`, "
                "or make it `like` another environment.",
            )
        # A later year of a long interval of stress says that it had a second heatwave.
        ends = transitions.loc[is_long & (codes == at), ["year", "year_next"]].drop_duplicates()
        spanned = [y for first, end in ends.to_numpy().tolist() for y in range(first, end)]
        if unseen := sorted({*each.years} - {*seen, *(spanned if name == STRESS else ())}):
            message = f"No interval starts in {listed(unseen)}, which '{name}' lists."
            issues.in_study("year_not_in_census", message)
    for unused, count in year[(codes < 0) & whole].value_counts().sort_index().items():
        message = f"No environment has the transitions that start in {unused}: {count:,} left out."
        issues.in_study("interval_not_used", message, "info")

    names = [*(f"'{name}' has" for name in fitted), "no environment has"]
    long = whole & (codes >= 0) & (transitions["year_next"] > year + 1).to_numpy()
    # A long interval of stress is fitted as the mixture that it is.
    long &= ~(is_long & (np.array(list(fitted))[codes] == STRESS))
    for later in seen if long.any() else ():
        spans = long & ((year < later) & (transitions["year_next"] > later)).to_numpy()
        others = owners(later, spans)
        messages = [
            f"This transition runs on through {later}, which {names[other]}. It is fitted with its "
            "first year's environment, and blurs the difference between them."
            for other in others[others != codes[spans]]
        ]
        issues.at_rows(transitions[spans][others != codes[spans]], "spans_environments", messages)
    return pd.Categorical.from_codes(codes, pd.Index(fitted))


def stress_shares(transitions: pd.DataFrame, environments: Mapping[str, Environment]) -> Array:
    """Of each interval of stress that is over 18 months long, the share of years that had stress.

    They are its observed heatwaves, or those of its years that the study lists, or else one.
    """
    years = transitions["years"].to_numpy()
    listed_years = np.array(environments[STRESS].years if STRESS in environments else ())
    within = (transitions["year"].to_numpy()[:, None] <= listed_years) & (
        listed_years < transitions["year_next"].to_numpy()[:, None]
    )
    hot_years = np.maximum(within.sum(axis=1), np.asarray(transitions.get("heatwaves", 1))).clip(1)
    is_mixed = (transitions["environment"] == STRESS).to_numpy() & (years > LONG_YEARS)
    is_mixed &= hot_years < (transitions["year_next"] - transitions["year"]).to_numpy().clip(2)
    return np.where(is_mixed, hot_years / np.maximum(years, hot_years), 1.0)


def _meets_conditions(
    transitions: pd.DataFrame, name: str, environment: Environment, levels: Levels, issues: Issues
) -> Mask:
    meets = np.ones(len(transitions), dtype=bool)
    if environment.observed:
        meets &= transitions["hot"].to_numpy()
    for header, values in environment.where.items():
        key, role = f"environments.{name}.where", levels.of_environments[header]
        if role == "colony":
            raise issues.error(key, "it cannot choose by tag.", "Add a column that sorts them.")
        column = transitions[column_of(role)]
        seen = [value for value in column.cat.categories if value]
        if not seen:
            cause = f"the census has no values under '{header}'."
            raise issues.error(key, cause, "Spell it as the file's header is spelled.")
        for value in np.array(values)[~among(values, column.cat.categories)]:
            cause = f"no row has '{value}' under '{header}'."
            raise issues.error(key, cause, f"{suggestion(value, seen)}It has {listed(seen)}.")
        matching = among(column.cat.categories, values)[column.cat.codes]
        issues.at_rows(
            transitions[(column == "") & ~matching],
            "missing_condition",
            f"It has no {header}, so the interval is not taken for one of '{name}'.",
        )
        meets &= matching
    return meets


def _refuse_overlaps(
    transitions: pd.DataFrame,
    fitted: Mapping[str, Environment],
    meets: Mapping[str, Mask],
    issues: Issues,
) -> None:
    claims: dict[str, Mask] = {}
    for name, each in fitted.items():
        if not each.takes_the_rest:
            own = meets[name] & (transitions["year"].isin(each.years).to_numpy() | (not each.years))
            for other, theirs in claims.items():
                if (both := own & theirs).any():
                    place = issues.rows_read.names(transitions["row"][both].head(1))[0]
                    raise issues.error(
                        f"environments.{name}",
                        f"it shares {counted(both.sum(), 'transition')} with '{other}', as in "
                        f"{place}.",
                        "Narrow one of them, or give one no `years` and no `where`, so that it "
                        "takes the rest.",
                    )
            claims[name] = own


def conditions_of(
    transitions: pd.DataFrame, environments: Mapping[str, Environment], levels: Levels
) -> pd.DataFrame:
    """Two numbers for each row, which differ between rows that the study tells apart.

    `listed_year` goes by the environments' `years`, and `treatment` by their `where` and by `by`.
    An empty cell there is taken to repeat the colony's last.
    """
    fitted = fitted_environments(environments).values()
    marks = {column: transitions[column].cat.codes for column in level_columns(transitions)}
    for header, values in (pair for each in fitted for pair in each.where.items()):
        if (role := levels.of_environments[header]) != "colony":
            cells = transitions[column_of(role)]
            meets = among(cells.cat.categories, values)[cells.cat.codes]
            marks[f"{header}: {values}"] = pd.Series(meets * 1, cells.index).mask(cells == "")
    treatment: pd.Series[int] | int = 0
    if marks:
        table = pd.DataFrame(marks).loc[transitions["date"].sort_values().index]
        table = table.groupby(transitions["family"]).ffill().fillna(0)
        treatment = table.groupby(list(marks)).ngroup()
    years = [transitions["year"].isin(each.years) * at for at, each in enumerate(fitted, 1)]
    return transitions[[]].assign(listed_year=sum(years), treatment=treatment)


def heat_at_sites(
    transitions: pd.DataFrame,
    curves: Mapping[str, pd.DataFrame],
    site_names: Mapping[str, str],
    stress_dhw: float,
) -> pd.DataFrame:
    """The heat that each transition met, from its site's running DHW in `curves`.

    A curve with an empty name serves every site.
    """
    if "" in curves:
        return heat_met(transitions, curves[""], stress_dhw)
    by_site = transitions.groupby("site")
    met = (heat_met(own, curves[site_names[str(site)]], stress_dhw) for site, own in by_site)
    return pd.concat(met)


def heat_met(transitions: pd.DataFrame, curve: pd.DataFrame, stress_dhw: float) -> pd.DataFrame:
    """The observed heat between each transition's two dates.

    `dhw_max` is the largest DHW in °C-weeks, with gaps adding nothing, and `hot` whether that
    reaches `stress_dhw`. One that is not hot is `unknown` if much of a warm season is missing, and
    `doubtful` if a short gap might have made it hot. A hot one is `inherited` if its only heatwave
    had peaked before it began.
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
        heatwaves = np.sum(
            np.diff(time[steps][dhw >= stress_dhw], prepend=-np.inf) > _BETWEEN_SUMMERS
        )
        most_dhw = np.nan if unknown else dhw.max()
        met.append((most_dhw, hot, heatwaves, unknown, doubtful, inherited, *lacks))
    columns = ["dhw_max", "hot", "heatwaves", "unknown", "doubtful", "inherited"]
    columns += ["lacks_from", "lacks_to"]
    table = pd.DataFrame(met, columns=columns)
    return table.take(rows).set_axis(transitions.index)


def check_heat(
    transitions: pd.DataFrame, environments: Mapping[str, Environment], issues: Issues
) -> None:
    """Check the transitions' environments against the heat that they met."""
    if any(each.observed for each in environments.values()):
        _check_sorting(transitions, issues)
    else:
        _check_labels(transitions, environments, issues)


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


def _refuse_unknown(transitions: pd.DataFrame, issues: Issues) -> None:
    if spans := _spans(unknown := transitions[transitions["unknown"]]):
        first, last = as_day(pd.Series([unknown["lacks_from"].min(), unknown["lacks_to"].max()]))
        raise issues.error(
            "environments",
            f"the observations lack over two weeks of a warm season that bears on {spans}, so "
            f"the heat then is not known. What is missing lies from {first} to {last}.",
            f"Add observations for that time, `drop` those visits, or {_LIST_THE_YEARS}.",
        )


def _spans(transitions: pd.DataFrame, with_dhw: bool = False) -> str:
    rows = transitions.groupby(["visit", "visit_next"])["dhw_max"].max().reset_index()
    sites = sorted(set(transitions["site"]) - {""})
    spans = zip(as_day(rows["visit"]), as_day(rows["visit_next"]), rows["dhw_max"], strict=True)
    return listed(
        f"{a} to {b}" + f" (DHW {dhw:.3g})" * with_dhw for a, b, dhw in spans
    ) + f" at {listed(sites)}" * bool(sites)


def _has_bare_years(transitions: pd.DataFrame) -> bool:
    return bool(((transitions["date"] % 1 == 0) & (transitions["date_next"] % 1 == 0)).any())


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


def interval_heat(transitions: pd.DataFrame) -> pd.DataFrame:
    """The table `census_heat`: the DHW met at each site between each pair of visits."""
    if "dhw_max" not in transitions:
        return pd.DataFrame()
    whole = transitions[transitions["fate"] != Fate.PIECE]
    table = whole.groupby([*level_columns(whole), *_INTERVAL, "environment"])["dhw_max"]
    rows = table.agg(transitions="size", dhw_max="max").reset_index()
    return rows.assign(visit=as_day(rows["visit"]), visit_next=as_day(rows["visit_next"]))


def refuse_one_kind(transitions: pd.DataFrame, stress_dhw: float, issues: Issues) -> None:
    """Refuse `environments: observed` unless the census has both hot and normal intervals."""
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
