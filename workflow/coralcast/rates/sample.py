"""One population's transitions, as the arrays that fitting reads."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask
from coralcast.study.environments import Environment, fitted_environments
from coralcast.transitions import Fate

FEWEST_FATES = 10
FEWEST_FOR_A_TERM = 4
"""The observations that an intercept, a slope or a mean needs."""


@dataclass(frozen=True, eq=False)
class Sample:
    """A value for each transition. Sizes are z = ln(area in cm²), and NaN where not measured."""

    environments: tuple[str, ...]
    environment: Integers
    colony: Integers
    """Numbered from 0. A row with no tag is a colony of its own."""
    years: Array
    size: Array
    size_next: Array
    survived: Mask
    died: Mask
    recruited: Mask

    @classmethod
    def of(cls, transitions: pd.DataFrame, environments: Mapping[str, Environment]) -> "Sample":
        fitted = tuple(fitted_environments(environments))
        tags, fate = transitions["colony"], transitions["fate"]
        # The rows come sorted by tag.
        opens_colony = (tags != tags.shift()) | (tags == "")
        return cls(
            environments=fitted,
            environment=pd.Index(fitted).get_indexer(pd.Index(transitions["environment"])),
            colony=np.cumsum(opens_colony.to_numpy(bool)) - 1,
            years=transitions["years"].to_numpy(float),
            size=np.log(transitions["area_cm2"].to_numpy(float)),
            size_next=np.log(transitions["area_next_cm2"].to_numpy(float)),
            survived=(fate == Fate.SURVIVED).to_numpy(),
            died=(fate == Fate.DIED).to_numpy(),
            recruited=(fate == Fate.RECRUIT).to_numpy(),
        )

    def __len__(self) -> int:
        return len(self.years)

    @property
    def grew(self) -> Mask:
        """The survivors that were measured at both ends."""
        measured: Mask = ~np.isnan(self.size_next)
        return self.survived & measured

    def count_by_environment(self, rows: Mask) -> Integers:
        return np.bincount(self.environment[rows], minlength=len(self.environments))


def reason_to_skip(sample: Sample) -> str:
    """Why the population is too thin to fit; empty if it is not."""
    if (fates := int((sample.survived | sample.died).sum())) < FEWEST_FATES:
        return (
            f"A fit needs {FEWEST_FATES} transitions with a first size and a known fate, over "
            f"three months or more, and this group has {fates}."
        )
    if not sample.survived.any():
        return f"All {fates} colonies died, so nothing is known of growth."
    if (sizes := len(np.unique(sample.size[sample.grew]))) < FEWEST_FOR_A_TERM:
        return (
            f"Growth needs survivors of {FEWEST_FOR_A_TERM} different sizes, measured at both "
            f"visits, and this group has {sizes}."
        )
    return ""
