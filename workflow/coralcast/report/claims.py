"""Which claims the numbers support. The templates put them into words.

A rise, a fall or a difference is claimed only where its whole 95% interval is on one side. An
interval of the weather alone, without the doubt about the vital rates, bears out no claim.
"""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from coralcast.analyses.contrasts import is_rough
from coralcast.intervals import LOWER
from coralcast.names import ASSEMBLAGE, CONSTANT, NORMAL, STRESS, folded, folded_header, level_label
from coralcast.projection.baseline import NOTABLE_SHARE_BEYOND
from coralcast.report.tables import (
    WITHIN_THE_DATA,
    Results,
    Row,
    alike,
    by,
    cover_of,
    estimate,
    group_label,
    records,
    split,
    surveyed,
)
from coralcast.report.wording import WHOLE_RATE, Direction, Estimate
from coralcast.results.history import KEPT, History, Snapshot
from coralcast.study.formula import DHW
from coralcast.study.model import ModelSettings
from coralcast.study.projection import ProjectionSettings

FEWEST_FOR_STEADY_LIMITS = 100
"""With fewer resamples or trajectories, the intervals are called rough."""

YEARS_TO_TRUST_AN_ONSET = 10
"""Stress in every year to the end of a run may be luck, if it lasts less than this."""

_USUALLY_GIVEN = ("fecundity", "recruit_size")
_LEAST_LIMIT = 0.0005
_DOMINANT = 0.75

# Growth and cover.


def growth_verdict(results: Results, row: Row) -> str:
    """Why a row of `lambda` tells nothing of growth, or else its `Direction`."""
    if row["lambda"] == 0:
        return "none_survive"
    labels = {column: row[column] for column in ("group", *results.by, "environment")}
    if results.rows("notes", check="survivors_only", **labels):
        return "survivors_only"
    if row["basis"] in ("calibrated", "given"):
        return str(row["basis"])
    return estimate(row, "lambda").direction


def cover_direction(results: Results, row: Row) -> Direction:
    return estimate(row, "median").direction if results.projects_resamples else "no_interval"


def rates_taken_as_exact(results: Results) -> list[str]:
    """The given rates, whose doubt λ's intervals leave out."""
    given = results.where("parameters", source="given")
    given = given[~given["rate"].isin(_USUALLY_GIVEN) & (given["term"] != WHOLE_RATE)]
    return list(given["rate"].unique()) if results.tables["lambda"]["lower"].count() else []


def _from_the_lowest(rows: Iterable[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: row["lambda"])


# Differences between environments, scenarios and levels.


def differences_under_stress(results: Results) -> dict[str, list[Row]]:
    """For each group that has an interval, its row of `heat_effect` if that excludes 0.

    The largest come first.
    """
    rows = _with_intervals(results.rows("heat_effect"))
    clear = by(_excluding_zero(rows), "group")
    return clear | {row["group"]: [] for row in rows if row["group"] not in clear}


def doubtful_gains_under_stress(results: Results) -> list[str]:
    """The groups whose estimate of λ is higher under stress, but not clearly."""
    rows = _with_intervals(results.rows("heat_effect"))
    return [row["group"] for row in rows if row["difference"] > 0 and not _excluding_zero([row])]


def projects_fitted_heat(results: Results) -> bool:
    stress = results.settings.environments.get(STRESS)
    is_fitted = bool(results.settings.projection.by_degree or (stress and stress.like is None))
    return is_fitted and results.names("cover", "scenario") not in ([], [CONSTANT])


def doubtful_effects_of_heat(results: Results) -> list[str]:
    """The populations in which every fitted effect of heat has an interval that includes 0."""
    by_degree = results.settings.projection.by_degree
    table, column = ("heat_slopes", "slope") if by_degree else ("heat_effect", "difference")
    return [
        name
        for name, rows in alike(results.rows(table), results.label).items()
        if all(estimate(row, column).side_of(0) == "unclear" for row in rows)
    ]


def cover_ratios(results: Results, group: str) -> list[Row]:
    """Its rows of `scenario_differences`, each with the `ratio` of the last year's cover.

    That is `lost` if neither scenario leaves a colony, and `untold` at the ceiling.
    """
    lost = {row["scenario"] for row in results.final_cover(group) if cover_of(row).is_lost}
    return [
        {
            **row,
            "ratio": Estimate(row["cover_ratio"], row["cover_lower"], row["cover_upper"]),
            "lost": {row["scenario"], row["reference"]} <= lost,
            "untold": pd.isna(row["cover_ratio"]),
        }
        for row in results.rows("scenario_differences", group=group)
    ]


def differences_between_scenarios(results: Results) -> dict[str, list[Row]]:
    """For each group that has intervals, the differences in λₛ that exclude 0, largest first."""
    pairs = by(_with_intervals(results.rows("scenario_differences")), "group")
    groups = results.projected if results.projects_resamples else []
    return {
        group: _excluding_zero(filter(is_clear_of_zero, pairs[group]))
        for group in groups
        if group in pairs
    }


def is_clear_of_zero(row: Row) -> bool:
    """As heat cannot help, a trace of any one group keeps the assemblage's limit from being 0."""
    return bool(row["lower"] >= _LEAST_LIMIT or row["upper"] <= -_LEAST_LIMIT)


@dataclass(frozen=True)
class Contrasts:
    """One group's differences in λ between levels."""

    judged: int
    """How many have an interval."""
    clear: list[Row]
    """Those that exclude 0, largest first. Those that an LTRE explains come before the rest."""
    largest_part: Row | None
    """Of the first, unless its LTRE misses much of it."""


def contrasts_by_group(results: Results) -> dict[str, Contrasts]:
    """In the fitted environments, between populations that have rates of their own."""
    fitted = [name for name, each in results.settings.environments.items() if each.like is None]
    rows = [
        row for row in results.rows("contrasts", borrowed=False) if row["environment"] in fitted
    ]
    parts, found = _largest_parts(results), {}
    for group, judged in by(_with_intervals(rows), "group").items():
        clear = sorted(_excluding_zero(judged), key=lambda row: pd.isna(row["gap"]))
        part = parts.get(_contrast(results, clear[0])) if clear else None
        found[group] = Contrasts(len(judged), clear, None if part and is_rough(clear[0]) else part)
    return found


def largest_clear_contrast(results: Results) -> list[Row]:
    """The largest that is clear after Bonferroni's correction, if any is.

    Of many sites that are all alike, some pair would nearly always seem to differ.
    """
    every = contrasts_by_group(results).values()
    tail, normal = 0.025 / max(sum(each.judged for each in every), 1), statistics.NormalDist()
    widening = normal.inv_cdf(tail) / normal.inv_cdf(0.025)

    def is_sure(row: Row) -> bool:
        size, nearer = abs(row["difference"]), min(abs(row["lower"]), abs(row["upper"]))
        return bool(size > widening * (size - nearer))

    return clearest([row for each in every for row in each.clear if is_sure(row)])


def explained_contrasts(results: Results) -> list[Row]:
    """The rows of `contrasts` that have an LTRE, each with its `largest_part`."""
    parts, rows = _largest_parts(results), records(results.where("contrasts").dropna(subset="gap"))
    return [{**row, "largest_part": parts[_contrast(results, row)]} for row in rows]


def standing_alone(results: Results, rows: Iterable[Row]) -> list[Row]:
    """The rows of `lambda` that do not borrow their group's rates, from the lowest."""
    return _from_the_lowest(row for row in rows if not results.borrows(row))


def ranking(results: Results) -> pd.DataFrame:
    """The table, with what says whether a level's cover is lost or at the ceiling."""
    keys = [*results.by, "scenario"]
    last = results.where("cover", group=ASSEMBLAGE).sort_values("year").groupby(keys).tail(1)
    more = last[[*keys, "median_colonies", "at_ceiling"]]
    return results.where("ranking").merge(more, how="left", on=keys)


def best_and_worst(results: Results, measure: str, rank: str) -> list[tuple[Row, Row]]:
    """The two ends of `ranking`, for each scenario in which the measure ranks several levels."""
    scenarios = split(ranking(results).dropna(subset=measure), "scenario")
    ranked = (records(own.sort_values(rank)) for _, own in scenarios)
    return [(rows[0], rows[-1]) for rows in ranked if len(rows) > 1]


def _with_intervals(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if estimate(row, "difference").has_interval]


def _excluding_zero(rows: Iterable[Row]) -> list[Row]:
    clear = (row for row in rows if estimate(row, "difference").side_of(0) in ("up", "down"))
    return sorted(clear, key=lambda row: -abs(row["difference"]))


def clearest(rows: Sequence[Row]) -> list[Row]:
    """The largest difference that excludes 0, or else the largest. Empty if there is none."""
    return (_excluding_zero(rows) or sorted(rows, key=lambda row: -abs(row["difference"])))[:1]


def _contrast(results: Results, row: Row) -> tuple[str, ...]:
    return results.label(row), row["by"], row["reference"], row["environment"]


def _largest_parts(results: Results) -> dict[tuple[str, ...], Row]:
    """For each contrast, the rate that adds most in the direction of the whole."""
    rows = results.where("contrast_ltre")
    keys = ["group", *results.by, "by", "reference", "environment"]
    whole = rows.groupby(keys)["contribution"].transform("sum")
    ordered = rows.iloc[(rows["contribution"] * whole).argsort(kind="stable")]
    return {_contrast(results, row): row for row in records(ordered)}


# Other sources' λ.


@dataclass(frozen=True)
class Comparison:
    sources: list[str]
    rows: list[Row]
    """Of `lambda`, each with the `others` by source, and those that lie `outside` its interval."""
    not_fitted: list[Row]
    """Values for this study's groups that have no fitted λ to stand beside."""
    unknown_groups: list[str]


def comparison(results: Results) -> Comparison:
    given = alike(results.rows("lambda_comparison"), lambda row: (row["group"], row["environment"]))
    rows: list[Row] = []
    for row in results.rows("lambda"):
        if matched := given.pop((row["group"], row["environment"]), None):
            others = {each["source"]: each["lambda"] for each in matched}
            side = estimate(row, "lambda").side_of
            outside = [name for name, value in others.items() if side(value) in ("up", "down")]
            rows.append({**row, "others": others, "outside": outside})
    in_census = [*results.names("census_summary", "group"), *results.names("lambda", "group")]
    known = {folded(group) for group in [*in_census, *results.settings.groups]}
    left = [row for own in given.values() for row in own]
    return Comparison(
        list(results.matched_comparisons["source"].unique()),
        rows,
        [row for row in left if folded(row["group"]) in known],
        [group for group in by(left, "group") if folded(group) not in known],
    )


# Heat, risk and doubt.


def last_chances_of_stress(results: Results) -> list[Row]:
    """Each scenario's row of `stress_probability` for the last year that the climate data hold."""
    rows = results.where("stress_probability")
    return records(rows[rows["basis"].isin(WITHIN_THE_DATA)].groupby("scenario").tail(1))


def median_onset(members: Sequence[Row]) -> Row:
    """The middle one of a model's members. One in which stress never stays comes last."""
    return sorted(members, key=lambda row: _or_never(row["first_year"]))[len(members) // 2]


def risks(results: Results) -> dict[str, dict[str, list[Row]]]:
    """By event and group, each scenario's `chance` by the last year, and its median `year`."""
    columns = {
        "collapse": ("probability", "median_year"),
        "extinction": ("extinction", "extinction_year"),
    }
    found, groups = {}, results.groups_in("collapse")
    for event, (chance, year) in columns.items():
        rows = results.where("collapse").dropna(subset=chance)
        known = by(records(rows.assign(chance=rows[chance], year=rows[year])), "group")
        if own := {group: known[group] for group in groups if group in known}:
            found[event] = own
    return found


def dominant_group(results: Results) -> Row | None:
    """The row of `composition` of one that has most of the starting cover, among several."""
    rows = results.where("composition")
    first = rows[(rows["year"] == rows["year"].min()) & (rows["median"] >= _DOMINANT)]
    return next(iter(records(first)), None) if rows["group"].nunique() > 1 else None


def share_of_the_colonies(results: Results) -> float | None:
    """Of the variance of λ in normal years, the part that is from sampling colonies.

    It is (the surveyed years' width ÷ the long run's)², and the median over the populations.
    """
    shares = [
        min((own.upper - own.lower) / (row["upper"] - row["lower"]), 1.0) ** 2
        for row in results.rows("lambda", environment=NORMAL)
        if (own := surveyed(row)).has_interval and estimate(row, "lambda").has_interval
    ]
    return statistics.median(shares) if shares and results.rows("year_variation") else None


def years_rest_on_the_prior(results: Results, group: str) -> bool:
    """Whether no site has two intervals of one environment, whose difference would tell the sd."""
    rows = results.where("transitions", group=group)
    rows = rows[rows["environment"].isin(list(results.settings.environments))]
    return not (rows.groupby(["site", "environment"], dropna=False)["year"].nunique() > 1).any()


def all_years_rest_on_the_prior(results: Results) -> bool:
    groups = results.names("year_variation", "group")
    return bool(groups) and all(years_rest_on_the_prior(results, group) for group in groups)


def meets_the_ceiling(results: Results) -> bool:
    """Whether it holds down any projection's median, or its upper limit."""
    return bool((results.tables["cover"]["at_ceiling"] >= LOWER).any())


def shares_of_variance(results: Results) -> dict[str, float]:
    """By source, for the assemblage or the only group."""
    leading = results.groups_in("variance")[:1]
    rows = (row for group in leading for row in results.rows("variance", group=group))
    return {row["source"]: row["share"] for row in rows if pd.notna(row["share"])}


def holds_rates_beyond_heat(results: Results) -> bool:
    """Whether many projected years are hotter than the census, and take its hottest rates."""
    return bool((results.where("heat_beyond", beyond="hold")["share"] > NOTABLE_SHARE_BEYOND).any())


def _or_never(year: float) -> float:
    return math.inf if pd.isna(year) else year


# What was really fitted. `results` must be `labelled`.


def large_classes(results: Results) -> tuple[list[Row], list[str]]:
    """The large classes that were used; and the populations that asked for one in vain."""
    asked = {}
    for row in results.rows("lambda"):
        model = results.settings.model_for(row["of_group"])
        threshold = model.large_class_of(row["of_group"])
        asked[row["group"]] = {"asked": threshold, "equations": model.large_class_equations}
    used: dict[str, Row] = {
        row["group"]: {**row, **asked[row["group"]]}
        for row in results.rows("large_class", used=True)
        if math.isfinite(row["threshold_cm2"])
    }
    dropped = [name for name, own in asked.items() if own["asked"] != "none" and name not in used]
    return list(used.values()), dropped


# What changed since the previous census.


@dataclass(frozen=True)
class BeforeAndNow:
    population: str
    setting: str
    """Its environment or scenario."""
    before: Row
    """Empty if the previous census had no such row."""
    now: Row

    @property
    def move(self) -> float:
        """In λ."""
        return float(self.now["lambda"]) - float(self.before["lambda"])


def before_and_now(history: History, table: str) -> list[BeforeAndNow]:
    assert history.previous is not None
    before, now = (_named_rows(each, table) for each in (history.previous, history.current))
    return [BeforeAndNow(*key, before.get(key, {}), now.get(key, {})) for key in now | before]


def totals(counts: Sequence[BeforeAndNow], columns: Sequence[str]) -> tuple[int, int]:
    """The sum of these columns over all populations, before and now."""
    before = sum(pair.before.get(column, 0) for pair in counts for column in columns)
    return before, sum(pair.now.get(column, 0) for pair in counts for column in columns)


def largest_move(rates: Iterable[BeforeAndNow]) -> BeforeAndNow | None:
    moved = (pair for pair in rates if pair.before and pair.now and abs(pair.move) > 0)
    return max(moved, key=lambda pair: abs(pair.move), default=None)


def other_changes(history: History) -> list[str]:
    """What else bears on the results, and changed along with the census."""
    before, now = history.previous, history.current
    assert before is not None
    names = before.context | now.context
    changed = [name for name in names if before.context.get(name) != now.context.get(name)]
    if any(now.reading.get(file, own) != own for file, own in before.reading.items()):
        changed.append("how a survey file is read")
    return changed


def _named_rows(snapshot: Snapshot, table: str) -> dict[tuple[str, str], Row]:
    named: dict[tuple[str, str], Row] = {}
    for row in snapshot.tables[table]:
        group, setting = (row[column] for column in KEPT[table][0])
        level = level_label({column: row[column] for column in snapshot.by if row[column]})
        named[" at ".join(filter(None, [group_label(group), level])), setting] = row
    return named


def chosen_covariates(
    model: ModelSettings, projection: ProjectionSettings
) -> dict[str, str | None]:
    """Each covariate's value in `projection.at`, or None if the rates are averaged over it."""
    typed = {folded_header(header): value for header, value in projection.at.items()}
    return {
        header: typed.get(folded_header(header))
        for header in model.terms.headers
        if not (header == DHW and projection.by_degree)
    }
