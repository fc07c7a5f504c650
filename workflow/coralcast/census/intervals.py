"""The environment of each transition."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from coralcast.arrays import Mask
from coralcast.census.issues import Issues, counted
from coralcast.census.levels import Levels, column_of
from coralcast.errors import listed, suggestion
from coralcast.files.filters import among
from coralcast.study.environments import Environment, fitted_environments
from coralcast.transitions import Fate


def assign_environments(
    transitions: pd.DataFrame,
    environments: Mapping[str, Environment],
    levels: Levels,
    issues: Issues,
) -> "pd.Categorical[str]":
    """An interval goes by its first year and its first row. It is NaN where nothing takes it."""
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
    for at, (name, each) in enumerate(fitted.items()):
        if not (codes == at).any():
            raise issues.error(
                f"environments.{name}",
                f"it has no interval. The census's intervals start in {listed(seen)}.",
                "List under `years` the years in which its intervals start, loosen any `where`, "
                "or make it `like` another environment.",
            )
        if unseen := [each_year for each_year in each.years if each_year not in seen]:
            message = f"No interval starts in {listed(unseen)}, which '{name}' lists."
            issues.in_study("year_not_in_census", message)
    for unused, count in year[(codes < 0) & whole].value_counts().sort_index().items():
        message = f"No environment has the transitions that start in {unused}: {count:,} left out."
        issues.in_study("interval_not_used", message, "info")

    names = [*(f"'{name}' has" for name in fitted), "no environment has"]
    long = whole & (codes >= 0) & (transitions["year_next"] > year + 1).to_numpy()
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
                    place = issues.ledger.names(transitions["row"][both].head(1))[0]
                    raise issues.error(
                        f"environments.{name}",
                        f"it shares {counted(both.sum(), 'transition')} with '{other}', as in "
                        f"{place}.",
                        "Narrow one of them, or give one no `years` and no `where`, so that it "
                        "takes the rest.",
                    )
            claims[name] = own
