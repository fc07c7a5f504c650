"""The columns that sort colonies: for `by`, environments, random effects and covariates."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from coralcast.census.issues import NO_ROW, Issues
from coralcast.census.names import MOST_GROUPS
from coralcast.census.sightings import NO_COLONY, as_day
from coralcast.errors import InputError, listed, suggestion
from coralcast.fitting.glm import aliased
from coralcast.io.tables import among
from coralcast.io.values import comparable
from coralcast.names import PopulationName, folded, natural_order
from coralcast.study.census import NAMING_ROLES
from coralcast.study.formula import DHW, Covariate, Formula, Term
from coralcast.study.inputs import CensusInputs
from coralcast.transitions import BY, COVARIATE, KNOWN_FATES, LEVEL, Fate

_MOST_LEVELS = 30
_AS_RANDOM_EFFECT = "Put it under `model.random_effects` instead."
_FEWEST_FOR_A_PATTERN = 3
_SHARE_MISTYPED = 0.05


@dataclass(frozen=True)
class Levels:
    """The columns that the study names, by use. Each maps to its role, or a header to itself."""

    of_fits: dict[str, str]
    """Random effects, and the plots if they are resampled."""
    of_environments: dict[str, str]
    """Those under an environment's `where`."""
    by: dict[str, str]
    covariates: dict[str, str]
    """Those in `model.terms`."""
    of_recruits: dict[str, str]
    """Those of them that recruits need too."""
    units: dict[str, str]
    """Those that a covariate may belong to, beside the sites and the random effects."""

    @classmethod
    def of(cls, inputs: CensusInputs) -> "Levels":
        of_fits = [*inputs.effect_columns, *["plot"] * inputs.resamples_plots]
        conditions = [name for each in inputs.environments.values() for name in each.where]
        terms = [name for needs in inputs.needs.values() for name in needs.covariates]
        # By degree, `dhw` is the observed heat, and no header.
        terms = [name for name in terms if not (inputs.by_degree and name == DHW)]
        formulas = (needs.formulas.get("recruitment", "1") for needs in inputs.needs.values())
        of_recruits = [name for text in formulas for name in Formula.parse(text).headers]
        units = ["plot", *inputs.census.unit_headers] if terms else []
        units = [name for name in units if inputs.census.role_of(name) not in ("colony", "site")]
        return cls(
            *(
                {name: inputs.census.role_of(name) for name in names}
                for names in (of_fits, conditions, inputs.by, terms, of_recruits, units)
            )
        )

    @property
    def headers(self) -> list[str]:
        """The columns that must be read besides the colony, taxon, site and plot."""
        roles = self.of_fits | self.of_environments | self.by | self.covariates | self.units
        return [name for name, role in roles.items() if role not in NAMING_ROLES]


def column_of(role: str) -> str:
    """The name that a role or a header has in the table of transitions."""
    return role if role in NAMING_ROLES else LEVEL + role


def level_columns(rows: pd.DataFrame) -> list[str]:
    return [name for name in rows.columns if name.startswith(BY)]


def by_population(rows: pd.DataFrame) -> dict[PopulationName, pd.DataFrame]:
    """Split rows by population, in the order of levels and then groups. Any other has no rows."""
    found: dict[PopulationName, pd.DataFrame] = defaultdict(lambda: rows.head(0))
    columns = level_columns(rows)
    names = [column.removeprefix(BY) for column in columns]
    for (*levels, group), own in rows.groupby([*columns, "group"]):
        found[PopulationName(str(group), tuple(zip(names, map(str, levels), strict=True)))] = own
    return found


def with_levels(
    transitions: pd.DataFrame, levels: Levels, site_names: dict[str, str]
) -> pd.DataFrame:
    """Add each transition's level of each `by` column, which is that of its first row."""
    columns = {}
    for name, role in levels.by.items():
        values = transitions[column_of(role)].astype("str")
        if role == "site":
            values = values.replace(site_names)
        elif role not in NAMING_ROLES:
            # A depth of 5 is often saved as 5.0 too.
            typed = sorted(values.unique(), key=len, reverse=True)
            shortest = {comparable(each): each for each in typed}
            values = values.map({each: shortest[comparable(each)] for each in typed})
        columns[BY + name] = pd.Categorical(values, sorted(values.unique(), key=natural_order))
    return transitions.assign(**columns)


def sightings_with_levels(
    sightings: pd.DataFrame, transitions: pd.DataFrame, rows: pd.DataFrame, levels: Levels
) -> pd.DataFrame:
    """Add each sighting's levels: those of the transition that starts from it, or else ends in it.

    One that is in no transition goes by its own row, among the surveys' `rows`.
    """
    if not levels.by:
        return sightings
    ends = [transitions.set_index(end)[level_columns(transitions)] for end in ("row", "row_next")]
    own = with_levels(rows[rows["row"].isin(sightings["row"])], levels, {}).set_index("row")
    by_row = pd.concat(each.astype("str") for each in (*ends, own[level_columns(own)]))
    found = by_row[~by_row.index.duplicated()].reindex(sightings["row"])
    return sightings.assign(**{str(name): found[name].array for name in found})


def site_spellings(rows: pd.DataFrame, sites: Sequence[str], issues: Issues) -> dict[str, str]:
    """Map the census's spelling of each site to that in the study's table of `sites`."""
    spellings = {}
    for name in rows["site"].unique() if sites else ():
        if (matching := among(sites, [name])).any():
            spellings[name] = sites[int(matching.argmax())]
        elif name:
            issues.refuse(
                rows[rows["site"] == name].head(1),
                "unknown_site",
                f"the site '{name}' is not in the study's table of sites.",
                f"{suggestion(name, sites)}Add it there, or `drop` its rows.",
            )
    return spellings


def level_names(transitions: pd.DataFrame, role: str) -> "pd.Series[str]":
    """Each row's level of a random effect. Plot 1 at one site is not plot 1 at another."""

    def names(column: str) -> "pd.Series[str]":
        return transitions[column].cat.rename_categories(folded).astype("str")

    return names("site") + "\x1f" + names("plot") if role == "plot" else names(column_of(role))


def covariate_values(transitions: pd.DataFrame, role: str) -> "pd.Series[Any]":
    """A column as numbers, if most of the census's different values are numbers; else as text.

    A site, a plot or a taxon is always text. A cell that is empty, or no plain number, is NaN.
    """
    cells = transitions[column_of(role)].astype("str")
    if role == "plot":
        cells = (transitions["site"].astype("str") + " " + cells).str.strip().where(cells != "")
    typed = transitions[column_of(role)].cat.categories.astype("str").drop("", errors="ignore")
    numbers = pd.to_numeric(typed.to_series().str.replace(",", "."), errors="coerce").astype(float)
    if role in NAMING_ROLES or not numbers.notna().mean() > 0.5:
        return cells.where(cells != "")
    # 1,234 is a decimal only beside one such as 2,5.
    thousands = typed.str.fullmatch(r"-?[1-9]\d{0,2},\d{3}")
    is_decimal = (typed.str.contains(",") & numbers.notna() & ~thousands).any()
    return cells.map(numbers[np.isfinite(numbers) & (is_decimal | ~thousands)]).astype(float)


def with_recruits_covariates(
    transitions: pd.DataFrame, levels: Levels, issues: Issues
) -> pd.DataFrame:
    """A recruit takes a covariate of its site or plot as that was at the interval's start.

    Its own row is of the interval's end, where its parents' covariates are not read.
    """
    is_known, is_recruit = (
        transitions["fate"].isin(KNOWN_FATES),
        transitions["fate"] == Fate.RECRUIT,
    )
    for name, role in levels.of_recruits.items():
        if role in NAMING_ROLES:
            continue
        cells = transitions[column_of(role)]
        codes = cells.cat.codes.where(is_known & (cells != ""))
        for keys in (["site", "visit"], ["site", "plot", "visit"]):
            places = codes.groupby([transitions[key] for key in keys])
            if places.nunique().max() == 1:
                taken = places.transform("first").where(is_recruit).fillna(cells.cat.codes)
                own = pd.Categorical.from_codes(taken.astype(int), cells.cat.categories)
                transitions = transitions.assign(**{column_of(role): own})
                break
        else:
            if (codes.groupby(transitions["family"]).nunique() > 1).mean() > _SHARE_MISTYPED:
                raise issues.error(
                    "model.terms.recruitment",
                    f"{name} differs among the colonies of one place, and changes through their "
                    "lives, so a recruit's does not tell its parents'.",
                    "Remove it here; or if it is that of whole plots, name their column as `plot`.",
                )
    return transitions


def check_levels(transitions: pd.DataFrame, levels: Levels, issues: Issues) -> None:
    """Refuse a transition that lacks a level or a covariate that the study uses."""
    for name, role in levels.covariates.items():
        fates = [*KNOWN_FATES, *[Fate.RECRUIT] * (name in levels.of_recruits)]
        _check_covariate(transitions[transitions["fate"].isin(fates)], name, role, issues)
    for name, role in (levels.of_fits | levels.by).items():
        blank = transitions[column_of(role)] == (NO_COLONY if role == "colony" else "")
        if len(blank) and blank.all():
            raise issues.error(
                "census",
                f"the study groups colonies by '{name}', and the census has no such values.",
                f"Name its header under census.columns, as `{role}: …`, or do not group by it."
                if role in NAMING_ROLES
                else "Spell it as the file's header is spelled, or do not group by it.",
            )
        # A recruit enters no regression, but it is resampled with its plot.
        needed = transitions["fate"].isin(KNOWN_FATES) | (role == "plot") | (name in levels.by)
        remedy = "Fill it in, as the study groups colonies by it."
        issues.refuse(
            transitions[blank & needed], "missing_level", f"the {name} is missing.", remedy
        )


def _check_covariate(known: pd.DataFrame, name: str, role: str, issues: Issues) -> None:
    if role == "colony":
        raise issues.error("model.terms", f"'{name}' names each colony.", _AS_RANDOM_EFFECT)
    values, cells = covariate_values(known, role), known[column_of(role)].astype("str")
    if len(known) and (cells == "").all():
        raise issues.error(
            "model.terms",
            f"a formula has '{name}', and the census has no such values.",
            "Spell it as the file's header is spelled. A formula has only headers, `size`, "
            "+, *, : and ^.",
        )
    if values.dtype != float and (count := values.nunique()) > _MOST_LEVELS:
        cause = f"'{name}' is text with {count:,} levels, and the limit is {_MOST_LEVELS}."
        remedy = f"If it is a number, type the number alone. Otherwise: {_AS_RANDOM_EFFECT}"
        raise issues.error("model.terms", cause, remedy)
    remedy = "Fill it in, as `model.terms` has it; or leave the row out with `drop`."
    issues.refuse(known[cells == ""], "missing_covariate", f"the {name} is missing.", remedy)
    unread = values.isna() & (cells != "")
    causes = [f"the {name}, '{cell}', is not a plain number." for cell in cells[unread]]
    remedy = "Type the number alone, with no unit, note or thousands separator."
    issues.refuse(known[unread], "covariate_not_a_number", causes, remedy)


def check_told_apart(rows: pd.DataFrame, formula: Formula, place: str) -> None:
    """Refuse a covariate that, over the whole census, the environments and the others settle."""
    known = rows[rows["fate"].isin(KNOWN_FATES)]
    alone = [name for name in formula.headers if Term(0, (Covariate(name),)) in formula.terms]
    columns = {"environment": "the environments"} | {COVARIATE + name: name for name in alone}
    table = known.filter(items=list(columns)).drop_duplicates().rename(columns=columns)
    table = table.loc[:, table.nunique() > 1]

    def is_aliased(names: Sequence[str]) -> bool:
        coded = pd.get_dummies(table[list(names)], drop_first=True).to_numpy(float)
        return bool(aliased(np.column_stack([np.ones(len(table)), coded])))

    for at, name in enumerate(table.columns):
        if at and is_aliased([*(earlier := table.columns[:at]), name]):
            others = [each for each in earlier if is_aliased([each, name])] or earlier
            raise InputError(
                place,
                f"{name} cannot be told apart from {listed(others)}: in this census the one "
                "follows from the other.",
                "Remove one of them. If one names the plots or sites that got a treatment, put it "
                "under `model.random_effects`.",
            )


def check_strata(transitions: pd.DataFrame, levels: Levels, issues: Issues) -> None:
    """Refuse `by` plots that sites share the names of, and warn of colonies that change level."""
    if not levels.by:
        return
    roles = set(levels.by.values())
    if "plot" in roles and "site" not in roles:
        sites = transitions.groupby("plot")["site"].nunique()
        if shared := sites.index[sites > 1].tolist():
            cause = f"several sites have a plot called {listed(shared)}."
            raise issues.error("by", cause, "Write `by: [site, plot]`, so as to keep them apart.")
    followed = transitions[transitions["fate"] != Fate.PIECE].sort_values("date")
    for name in levels.by:
        level = followed[BY + name]
        first = level.groupby(followed["family"]).transform("first")
        moved = followed[level != first].drop_duplicates("family")
        message = (
            f"Its {name} changes here, and it counts at the new level from this row on. "
            "Contrasts take the levels to have different colonies."
        )
        issues.at_rows(moved, "level_changes", message)


def check_unvisited_levels(transitions: pd.DataFrame, seen: pd.DataFrame, issues: Issues) -> None:
    """Warn of a level that has no interval, or whose colonies all vanish at one visit."""
    for column in level_columns(transitions):
        name = column.removeprefix(BY)
        if once := sorted(set(seen[column]) - {"", *transitions[column].unique()}):
            message = f"No interval is used at {name} {listed(once)}, so nothing is fitted there."
            issues.in_study("level_without_interval", message)
        visits = transitions.assign(
            listed=transitions["row_next"] != NO_ROW, died=transitions["fate"] == Fate.DIED
        ).groupby([column, "site", "visit_next"])
        counts = visits.agg({"listed": "sum", "died": "sum"}).reset_index()
        absent = counts[(counts["listed"] == 0) & (counts["died"] >= _FEWEST_FOR_A_PATTERN)]
        for level, day, died in zip(
            absent[column], as_day(absent["visit_next"]), absent["died"], strict=True
        ):
            issues.in_study(
                "level_not_revisited",
                f"No colony of {name} {level} has a row at the visit of {day}, and {died} count as "
                "dead. If it was not surveyed then, name that column as `site` under "
                "census.columns, or list the plots that were searched under census.effort.",
            )


def refuse_too_many_populations(transitions: pd.DataFrame, issues: Issues) -> None:
    count = transitions.groupby(["group", *level_columns(transitions)]).ngroups
    if count > MOST_GROUPS:
        raise issues.error(
            "by",
            f"there would be {count:,} populations, and the limit is {MOST_GROUPS:,}.",
            "Go by a column with fewer levels, or pool taxa under `groups`.",
        )
