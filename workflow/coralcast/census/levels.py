"""The columns by which a study sorts colonies: for random effects, environments and `by`."""

from dataclasses import dataclass

import pandas as pd

from coralcast.census.issues import Issues
from coralcast.census.layout import NO_COLONY
from coralcast.names import folded
from coralcast.study.inputs import CensusInputs
from coralcast.study.layouts import NAMING_ROLES
from coralcast.transitions import KNOWN_FATES, LEVEL


@dataclass(frozen=True)
class Levels:
    """Each name that the study uses: the role that it stands for, or itself if a plain header."""

    of_fits: dict[str, str]
    of_environments: dict[str, str]
    by: dict[str, str]

    @classmethod
    def of(cls, inputs: CensusInputs) -> "Levels":
        of_fits = [*inputs.effect_columns, *["plot"] * inputs.resamples_plots]
        conditions = [name for each in inputs.environments.values() for name in each.where]
        return cls(
            *(
                {name: inputs.census.role_of(name) for name in names}
                for names in (of_fits, conditions, inputs.by)
            )
        )

    @property
    def headers(self) -> list[str]:
        """Those that play no role."""
        roles = self.of_fits | self.of_environments | self.by
        return [name for name, role in roles.items() if role not in NAMING_ROLES]


def column_of(role: str) -> str:
    return role if role in NAMING_ROLES else LEVEL + role


def level_names(transitions: pd.DataFrame, role: str) -> "pd.Series[str]":
    """In a form that no other row changes. Plot 1 at one site is not plot 1 at another."""

    def names(column: str) -> "pd.Series[str]":
        return transitions[column].cat.rename_categories(folded).astype("str")

    return names("site") + "\x1f" + names("plot") if role == "plot" else names(column_of(role))


def check_levels(transitions: pd.DataFrame, levels: Levels, issues: Issues) -> None:
    """A transition needs the level that its colony had at the start."""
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
