"""That each action has a population to act on, and outplants one to take their rates from."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from coralcast.errors import InputError, listed
from coralcast.names import PopulationName, spelled_as
from coralcast.study.actions import Reach

_SKIPPED = "census_summary.csv, or `coralcast check`, says why a population is skipped."


def check_actions(
    actions: Mapping[str, Reach], names: Sequence[PopulationName], study_file: Path
) -> None:
    groups = list(dict.fromkeys(name.group for name in names))
    for label, action in actions.items():
        place = f"{study_file.name}, key actions.{label}"
        if action.planted == "" and len(groups) > 1:
            cause = "the study has several groups, and it names none."
            raise InputError(f"{place}.outplant", cause, f"Set `group` to one of {listed(groups)}.")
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
