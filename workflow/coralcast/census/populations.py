"""A census, split into populations: each group, at each level of the study's `by` columns.

Each population gets the rows that its fits read. They depend on no tag, file, layout or other
group, so a population whose colonies did not change is not fitted again.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path

import numpy as np
import pandas as pd

from coralcast.arrays import Integers
from coralcast.census.cover import census_cover
from coralcast.census.levels import (
    Levels,
    by_population,
    check_told_apart,
    covariate_values,
    level_names,
)
from coralcast.census.names import with_plain_text
from coralcast.census.side_tables import (
    StudyGroups,
    choose_starts,
    read_comparisons,
    read_connectivity,
    read_measurements,
    starts_from_file,
)
from coralcast.census.transitions import Census, CensusReport, Curves, read_census, report_census
from coralcast.errors import InputError, listed, shortened, suggestion
from coralcast.fitting.sample import (
    FEWEST_FATES,
    FEWEST_FOR_A_TERM,
    Sample,
    check_at,
    reason_to_skip,
    why_no_fit,
    why_no_slopes,
)
from coralcast.ipm.mesh import Start
from coralcast.names import PopulationName, folded, spelled_as
from coralcast.notes import Note
from coralcast.study.census import Environment
from coralcast.study.formula import Formula
from coralcast.study.inputs import CensusInputs, GroupInputs
from coralcast.study.load import Study
from coralcast.study.projection import EmptyStart, Reach, StartFile
from coralcast.transitions import (
    BY,
    COVARIATE,
    FIT_COLUMNS,
    KNOWN_FATES,
    LEVEL,
    SHORTEST_YEARS,
    SURVIVORS,
    Fate,
    in_environments,
    no_transitions,
)

_SKIPPED = "census_summary.csv, or `coralcast check`, says why a population is skipped."
_SIZES = ["area_cm2", "area_next_cm2"]
# Sums and changes of unit differ in their last bits.
_BITS_COMPARED = np.float32
_YEARLY_SIZES = ["year", "area_cm2"]
_NO_TRANSITIONS = "The census follows no measured colony of this group from one visit to the next."
_NOT_PROJECTED = Note(
    "no_start",
    "With no census there are no colonies to project. To project some, set projection.start.",
    "info",
)


@dataclass(frozen=True)
class Population:
    """All that one population's fit and projection take from the census."""

    name: PopulationName
    transitions: pd.DataFrame
    measurements: pd.DataFrame
    start: Start
    by_interval: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The rows behind its series of λ. Empty where that needs no fit of its own."""
    sizes: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The `area_cm2` of its colonies in each census `year`, if some analysis shows them."""
    dated: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Its own rows with their intervals, if some analysis needs those."""


def populations_of(study: Study, curves: Curves) -> tuple[list[Population], CensusReport]:
    """Read a study's populations in one go. `curves` are each site's observed heat."""
    if study.settings.has_populations and not study.settings.census:
        return list_groups(study.group_inputs, study.file)
    inputs = study.census_inputs
    return split_census(read_census(inputs, study.file, curves), inputs, study.file)


def split_census(
    census: Census, inputs: CensusInputs, study_file: Path
) -> tuple[list[Population], CensusReport]:
    """The populations that can be fitted, and the census's tables.

    One that has too few colonies, even with those that it borrows, is skipped, and the others go
    on.
    """
    study = StudyGroups.of(census, inputs)
    study.check_names(study_file)
    _check_references(census, inputs, study_file)
    own = by_population(census.transitions)
    outside = by_population(_with_covariates(census.outside, census.levels))
    names = list(own) if inputs.by else [PopulationName(group) for group in census.groups]
    groups = dict(list(census.transitions.groupby("group", observed=False)))
    transitions = {
        name: _own_and_borrowed_rows(name, own[name], groups[name.group], census.levels, inputs)
        for name in names
    }
    for needs in inputs.needs.values():
        theirs = [
            rows for name, rows in transitions.items() if inputs.needs_of(name.group) is needs
        ]
        for rate, text in needs.formulas.items() if theirs else ():
            place = f"{study_file.name}, key model.terms.{rate}"
            check_told_apart(pd.concat(theirs), Formula.parse(text), place)
    measurements = read_measurements(names, study, study_file)
    skipped = {
        name: why_no_fit(
            Sample.of(rows, inputs.environments), measurements[name], inputs.needs_of(name.group)
        )
        or _NO_TRANSITIONS * rows.empty
        for name, rows in transitions.items()
    }
    fitted = [name for name in names if not skipped[name]]
    if fitted:
        check_actions(inputs.actions, fitted, study_file)
    starts = choose_starts(census, fitted, inputs, study_file)
    sizes = by_population(census.standing if inputs.keeps_sizes else census.standing.head(0))

    populations, intervals = [], []
    for name in fitted:
        rows, by_interval, needs = transitions[name], pd.DataFrame(), inputs.needs_of(name.group)
        if inputs.at:
            sample = Sample.of(rows, inputs.environments)
            check_at(
                sample, inputs.at, needs.covariates, f"{study_file.name}, key projection.at", name
            )
        if inputs.lambda_by_interval and (needs.fits_survival or needs.fits_growth):
            every = pd.concat([own[name], outside[name]])
            table, by_interval = _series_of_intervals(
                name, every, census.levels, borrows="borrowed" in rows
            )
            intervals.append(table.assign(population=name.slug))
        seen = sizes[name][_YEARLY_SIZES].dropna().sort_values(_YEARLY_SIZES)
        dated = _dated_rows(name, own[name], outside[name], census.levels, inputs, study_file)
        populations.append(
            Population(name, rows, measurements[name], starts[name], by_interval, seen, dated)
        )
    comparisons = read_comparisons(study, study_file)
    report = report_census(census, skipped, comparisons, intervals)
    shares = read_connectivity(inputs.connectivity, study, study_file)
    cover = pd.DataFrame()
    if not isinstance(inputs.start, StartFile | EmptyStart) and inputs.start != "empty":
        followed = pd.concat([census.transitions, census.outside], ignore_index=True)
        cover = census_cover(followed, census.standing, starts)
    return populations, replace(report, connectivity=shares, cover=cover)


def list_groups(inputs: GroupInputs, study_file: Path) -> tuple[list[Population], CensusReport]:
    """The populations of a study that has no census, and whose rates are given."""
    study, rows = StudyGroups.without_census(inputs), no_transitions()
    study.check_names(study_file)
    names = [PopulationName(group) for group in study.groups]
    measurements = read_measurements(names, study, study_file)
    for name, own in measurements.items():
        if reason := why_no_fit(
            Sample.of(rows, inputs.environments), own, inputs.needs_of(name.group)
        ):
            raise InputError(f"{study_file.name}, group {name}", "it cannot be fitted.", reason)
    check_actions(inputs.actions, names, study_file)
    starts = dict.fromkeys(names, Start(None, (), notes=(_NOT_PROJECTED,)))
    if isinstance(inputs.start, StartFile):
        surveyed = starts_from_file(inputs.start, names, study, study_file)
        starts = {
            name: replace(own, observed_cm2=sum(own.area_cm2)) for name, own in surveyed.items()
        }
    if isinstance(inputs.start, EmptyStart):
        starts = dict.fromkeys(names, Start(inputs.start.empty, ()))
    tables = {each.name: pd.DataFrame() for each in fields(CensusReport)}
    tables["comparisons"] = read_comparisons(study, study_file)
    populations = [Population(name, rows, measurements[name], starts[name]) for name in names]
    return populations, CensusReport(**tables)


def _own_and_borrowed_rows(
    name: PopulationName,
    own: pd.DataFrame,
    group: pd.DataFrame,
    levels: Levels,
    inputs: CensusInputs,
) -> pd.DataFrame:
    """A population's rows to fit, with any that it borrows from its `group`'s other levels.

    One that could not be fitted alone borrows them all, and any other just those of the
    environments that it hardly met. So one that borrows nothing depends on no other's rows.
    """
    rows = rows_to_fit(own, levels, name)
    if len(own) == len(group):
        return rows
    sample = Sample.of(rows, inputs.environments)
    thin = (sample.count_by_environment(sample.known) < FEWEST_FOR_A_TERM) | bool(
        reason_to_skip(sample, inputs.needs_of(name.group))
    )
    lacking = [each for each, is_thin in zip(sample.environments, thin, strict=True) if is_thin]
    if not lacking:
        return rows
    is_own = group.index.isin(own.index)
    borrowed = ~is_own & group["environment"].isin(lacking)
    pooled = rows_to_fit(group.assign(borrowed=borrowed)[is_own | borrowed], levels, name)
    return pooled if pooled["borrowed"].any() else rows


def rows_to_fit(
    transitions: pd.DataFrame, levels: Levels, name: PopulationName, more: Sequence[str] = ()
) -> pd.DataFrame:
    """One population's transitions as a fit reads them, with any `more` columns.

    A colony and its fragments share a number. Numbers and order follow from the colonies'
    histories, and not from their tags or lines.
    """
    known = transitions["fate"].isin([*KNOWN_FATES, Fate.PIECE]) & transitions["area_cm2"].notna()
    recruited = transitions["fate"] == Fate.RECRUIT
    # What could not be joined to a longer interval tells of survival, and not of growth.
    short = (transitions["years"] < SHORTEST_YEARS) & ~recruited
    transitions = transitions.assign(area_next_cm2=transitions["area_next_cm2"].mask(short))
    transitions = transitions[(known | recruited) & ~transitions["too_brief"]]
    rows = transitions[[*FIT_COLUMNS, *more, *["borrowed"] * ("borrowed" in transitions)]].assign(
        site=pd.factorize(level_names(transitions, "site"), sort=True)[0],
        **{name: transitions[name].round(3) for name in ("visit", "visit_next")},
        **{
            LEVEL + name: pd.factorize(level_names(transitions, role), sort=True)[0]
            for name, role in (levels.of_fits | levels.units).items()
            if role != "colony"
        },
    )
    if levels.covariates:
        rows["at_last_census"] = _at_last_census(transitions)
    for header, role in levels.covariates.items():
        rows[COVARIATE + header] = covariate_values(transitions, role)
    rank = _ranks(rows.drop(columns=["group", "colony"]))
    histories = pd.DataFrame({"rank": rank, "square": rank.astype(float) ** 2}).groupby(
        transitions["family"].to_numpy()
    )
    keys = histories.agg({"rank": ["min", "sum", "size"], "square": "sum"}).to_numpy()
    rows["colony"] = np.argsort(np.lexsort(keys.T[::-1]))[histories.ngroup()]
    for effect, role in levels.of_fits.items():
        if role == "colony":
            rows[LEVEL + effect] = rows["colony"]
    rows = rows.take(np.lexsort((rank, rows["colony"]))).reset_index(drop=True)
    return with_plain_text(rows).assign(**{BY + column: value for column, value in name.at})


def _at_last_census(transitions: pd.DataFrame) -> "pd.Series[bool]":
    """The survivors and the recruits of the last interval that an environment uses."""
    used = transitions["environment"] != ""
    last = transitions.loc[used & transitions["fate"].isin(KNOWN_FATES), "year"].max()
    ends_then: pd.Series[bool] = (transitions["year"] == last) | (transitions["year_next"] > last)
    return used & ends_then & transitions["fate"].isin([*SURVIVORS, Fate.RECRUIT])


def _ranks(rows: pd.DataFrame) -> Integers:
    """The same for rows that are alike, and in the order of their values."""
    values = rows.astype(dict.fromkeys([*_SIZES, "years"], _BITS_COMPARED))
    order = [*_SIZES, *(name for name in rows if name not in _SIZES)]
    return values.groupby(order, dropna=False).ngroup().to_numpy().astype(np.int64)


def _dated_rows(
    name: PopulationName,
    own: pd.DataFrame,
    outside: pd.DataFrame,
    levels: Levels,
    inputs: CensusInputs,
    study_file: Path,
) -> pd.DataFrame:
    """A population's own rows with their years and heat, for hindcasts and heat by degree.

    It is empty unless the study needs it. The rows that are `outside` every environment have an
    empty name for one.
    """
    if not (inputs.keeps_years or inputs.by_degree):
        return pd.DataFrame()
    by_degree = inputs.by_degree and "dhw_max" in own
    every = pd.concat([own.astype({"environment": "str"}), outside.assign(environment="")])
    rows = rows_to_fit(every, levels, name, ["year", "year_next", *["dhw_max"] * by_degree])
    if by_degree and (fault := why_no_slopes(in_environments(rows), inputs.needs_of(name.group))):
        cause, remedy = fault
        raise InputError(
            f"{study_file.name}, key projection.by_degree", f"for {name}, {cause}", remedy
        )
    return rows


def _with_covariates(outside: pd.DataFrame, levels: Levels) -> pd.DataFrame:
    """Drop the intervals, among those in no environment, in which a colony lacks a covariate."""
    for role in levels.covariates.values():
        lacking = covariate_values(outside, role).isna() & outside["fate"].isin(KNOWN_FATES)
        outside = outside[~outside["year"].isin(outside.loc[lacking, "year"])]
    return outside


def _series_of_intervals(
    name: PopulationName, transitions: pd.DataFrame, levels: Levels, *, borrows: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For λ through time: a row for each interval, and the rows to fit, with years as environments.

    An interval goes by its first year. `same_as` names an environment that is just that interval.
    If all have one, nothing is fitted.
    """
    transitions = _within_one_interval(transitions)
    usable = transitions["area_cm2"].notna() & ~transitions["too_brief"]
    known = transitions[usable & transitions["fate"].isin(KNOWN_FATES)]
    by_year = known.assign(environment=known["environment"].astype("str")).groupby("year")
    intervals = by_year.agg(
        year_next=("year_next", lambda years: years.mode().min()),
        environment=("environment", lambda names: "; ".join(sorted(names.dropna().unique()))),
        transitions=("fate", "size"),
        first_dates_apart=("date", np.ptp),
    ).reset_index()
    pairs = known[["year", "environment"]].drop_duplicates()
    one_to_one = pairs["year"].is_unique and pairs["environment"].dropna().nunique() == len(pairs)
    if one_to_one and not borrows:
        enough = intervals["transitions"] >= FEWEST_FATES
        return intervals.assign(same_as=intervals["environment"].where(enough, "")), pd.DataFrame()

    in_doubt = transitions.loc[transitions["fate"] == Fate.NEWCOMER, "year"]
    years = intervals.loc[intervals["transitions"] >= FEWEST_FATES, "year"]
    chosen = transitions[transitions["year"].isin(years) & ~transitions["year"].isin(in_doubt)]
    rows = rows_to_fit(chosen.assign(environment=chosen["year"].astype("str")), levels, name)
    environments = dict.fromkeys(rows["environment"].unique(), Environment())
    is_fitted = len(rows) and not reason_to_skip(Sample.of(rows, environments))
    return intervals.assign(same_as=""), rows if is_fitted else pd.DataFrame()


def _within_one_interval(transitions: pd.DataFrame) -> pd.DataFrame:
    """A colony that was missed may have died in either interval, and counts in neither."""
    known = transitions[transitions["fate"].isin(KNOWN_FATES)]
    usual_end = known.groupby("year")["year_next"].agg(lambda years: years.mode().min())
    spans = (transitions["year_next"] > transitions["year"].map(usual_end)) & (
        transitions["years"]
        > transitions["year"].map(known.groupby("year")["years"].median()) + 0.5
    )
    return transitions[~spans]


def check_actions(
    actions: Mapping[str, Reach], names: Sequence[PopulationName], study_file: Path
) -> None:
    """Refuse an action with no population to act on, or outplants with none to take rates from."""
    groups = list(dict.fromkeys(name.group for name in names))
    for label, action in actions.items():
        place = f"{study_file.name}, key actions.{label}"
        if action.planted == "" and len(groups) > 1:
            cause = "the study has several groups, and it names none."
            raise InputError(f"{place}.outplant", cause, f"Set `group` to one of {listed(groups)}.")
        for column, levels in action.at.items():
            known = list(dict.fromkeys(name.levels[column] for name in names))
            for level in (each for each in levels if not spelled_as(each, known)):
                cause = f"no population is fitted at {column} '{level}'."
                raise InputError(f"{place}.at", cause, f"Choose from {listed(known)}.")
        for group in filter(None, [action.planted, *action.changed]):
            if not spelled_as(group, groups):
                cause = f"'{group}' is not fitted, so nothing can be done to it."
                raise InputError(place, cause, f"Choose from {listed(groups)}. {_SKIPPED}")
        for name in names:
            if action.plants(name.group) and not action.donor_of(name, names):
                raise InputError(
                    f"{place}.outplant.rates_of",
                    f"there is no fitted population {action.wanted_donor(name)}.",
                    f"Name one of {listed(names)}. {_SKIPPED}",
                )


def _check_references(census: Census, inputs: CensusInputs, study_file: Path) -> None:
    for column, level in inputs.reference.items():
        if column in inputs.by:
            cells = census.transitions[BY + column]
        else:
            cells = covariate_values(census.transitions, census.levels.covariates[column])
        if cells.dtype == float:
            cause = f"{column} is a number, and has no levels."
            raise InputError(f"{study_file.name}, key reference", cause, "Remove it here.")
        levels = cells.dropna().unique()
        if folded(level) not in map(folded, levels):
            raise InputError(
                f"{study_file.name}, key reference",
                f"the census has no {column} '{level}'.",
                f"{suggestion(level, levels)}It has {listed(levels)}.",
            )


class NothingToFitError(InputError):
    """Every population is skipped. `reasons` has a line for each."""

    reasons: Sequence[str] = ()

    def __str__(self) -> str:
        return "\n- ".join([super().__str__(), *self.reasons])


def refuse_nothing_to_fit(report: CensusReport, study_file: Path) -> None:
    """Stop if every population is skipped, so that an earlier run's results are not replaced."""
    if "skipped" in report.summary and (report.summary["skipped"] != "").all():
        error = NothingToFitError(
            study_file.name,
            "every group is skipped, so there is nothing to fit.",
            "Add surveys, pool taxa under `groups`, or give the rates under `model.given`.",
        )
        error.reasons = [
            shortened(f"{name}: {rows['skipped'].iloc[0]}")
            for name, rows in by_population(report.summary).items()
        ]
        raise error
