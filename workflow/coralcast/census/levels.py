"""The columns by which colonies are grouped: for random effects, and to resample by plot."""

from collections.abc import Mapping

import pandas as pd

from coralcast.census.issues import Issues, refuse
from coralcast.names import folded
from coralcast.study.inputs import CensusInputs
from coralcast.transitions import KNOWN_FATES, LEVEL

NAMING_ROLES = ("colony", "taxon", "site", "plot")


def level_roles(inputs: CensusInputs) -> dict[str, str]:
    """Each column that the study groups by: its role, or itself if it is a plain header."""
    columns = inputs.census.columns
    roles = {folded(columns.get(role, role)): role for role in NAMING_ROLES}
    roles |= {role: role for role in NAMING_ROLES}
    names = [*inputs.effect_columns, *["plot"] * inputs.resamples_plots]
    return {name: roles.get(folded(name), name) for name in names}


def levels_of_roles(rows: pd.DataFrame, roles: Mapping[str, str]) -> pd.DataFrame:
    """Add the levels that are roles. Plot 1 at one site is not plot 1 at another."""
    plot = (rows["site"] + "\x1f" + rows["plot"]).where(rows["plot"] != "", "")
    return rows.assign(
        **{
            LEVEL + name: plot if role == "plot" else rows[role]
            for name, role in roles.items()
            if role in NAMING_ROLES
        }
    )


def check_levels(transitions: pd.DataFrame, roles: Mapping[str, str], issues: Issues) -> None:
    """A transition needs the level that its colony had at the start."""
    for name, role in roles.items():
        blank = transitions[LEVEL + name] == ""
        if len(blank) and blank.all():
            raise issues.error(
                "census",
                f"the study groups colonies by '{name}', and the census has no such values.",
                f"Name its header under census.columns, as `{role}: …`, or do not group by it."
                if role in NAMING_ROLES
                else "Spell it as the file's header is spelled, or do not group by it.",
            )
        # A recruit enters no regression, but it is resampled with its plot.
        needed = transitions["fate"].isin(KNOWN_FATES) | (role == "plot")
        remedy = "Fill it in, as the study groups colonies by it."
        refuse(transitions[blank & needed], f"the {name} is missing.", remedy)
