"""One population's transitions, as the arrays that fitting reads."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask
from coralcast.population.scale import LOG, Scale
from coralcast.study.environments import Environment, fitted_environments
from coralcast.study.measured import Needs
from coralcast.transitions import LEVEL, SURVIVORS, Fate

FEWEST_FATES = 10
FEWEST_FOR_A_TERM = 4
"""The observations that an intercept, a slope or a mean needs."""

_FITS_BOTH = Needs()


@dataclass(frozen=True, eq=False)
class Sample:
    """A value for each row. Sizes are on `scale`, and NaN where not measured."""

    environments: tuple[str, ...]
    environment: Integers
    colony: Integers
    """Numbered from 0. A row with no tag is a colony of its own."""
    levels: Mapping[str, Integers]
    """The same for each column behind a random effect, and for plots where they are resampled."""
    years: Array
    size: Array
    size_next: Array
    pieces: Array
    followed: Array
    """A recruit counts for this share, as the untagged colonies are its parents too."""
    survived: Mask
    """Those that split too."""
    split: Mask
    piece: Mask
    died: Mask
    recruited: Mask
    lent: Mask
    """Borrowed from the rest of the group."""
    threshold: float = np.inf
    """The size above which a colony is in the large class."""
    scale: Scale = LOG
    dhw: Array | None = None
    """The most that each row met, where survival and growth have slopes on it."""

    @classmethod
    def of(
        cls, transitions: pd.DataFrame, environments: Mapping[str, Environment], scale: Scale = LOG
    ) -> "Sample":
        fitted = tuple(fitted_environments(environments))
        fate = transitions["fate"]
        return cls(
            environments=fitted,
            environment=pd.Index(fitted).get_indexer(pd.Index(transitions["environment"])),
            colony=transitions["colony"].to_numpy(np.int64),
            levels={
                column.removeprefix(LEVEL): transitions[column].to_numpy(np.int64)
                for column in transitions.columns
                if column.startswith(LEVEL)
            },
            years=transitions["years"].to_numpy(float),
            size=scale.size(transitions["area_cm2"].to_numpy(float)),
            size_next=scale.size(transitions["area_next_cm2"].to_numpy(float)),
            pieces=transitions["pieces"].to_numpy(float),
            followed=transitions["followed"].to_numpy(float),
            survived=fate.isin(SURVIVORS).to_numpy(),
            split=(fate == Fate.SPLIT).to_numpy(),
            piece=(fate == Fate.PIECE).to_numpy(),
            died=(fate == Fate.DIED).to_numpy(),
            recruited=(fate == Fate.RECRUIT).to_numpy(),
            lent=np.broadcast_to(transitions.get("lent", False), len(fate)).astype(bool),
            scale=scale,
        )

    def on(self, scale: Scale) -> "Sample":
        """The same colonies, on another scale of size."""
        size, size_next, threshold = (
            scale.from_log_area(self.scale.log_area(sizes))
            for sizes in (self.size, self.size_next, self.threshold)
        )
        return replace(
            self, size=size, size_next=size_next, threshold=float(threshold), scale=scale
        )

    def __len__(self) -> int:
        return len(self.years)

    @property
    def known(self) -> Mask:
        return self.survived | self.died

    @property
    def measured_next(self) -> Mask:
        measured: Mask = ~np.isnan(self.size_next)
        return measured

    @property
    def large(self) -> Mask:
        return self.size > self.threshold

    @property
    def ended_large(self) -> Mask:
        """The survivors that ended whole and in the large class."""
        return self.survived & ~self.split & (self.size_next > self.threshold)

    @property
    def grew(self) -> Mask:
        """The survivors that stayed whole and on the mesh, and were measured at both ends."""
        return self.survived & ~self.split & self.measured_next & ~self.large & ~self.ended_large

    def count_by_environment(self, rows: Mask) -> Integers:
        return np.bincount(self.environment[rows], minlength=len(self.environments))

    def typical_years(self) -> Array:
        """Each environment's mean interval, weighted by length as in a fit; 1 if it has none."""
        own, years = self.environment[self.known], self.years[self.known]
        total, squares = (np.bincount(own, years**k, len(self.environments)) for k in (1, 2))
        return np.divide(squares, total, out=np.ones(len(total)), where=total > 0)

    def size_range(self, rows: Mask) -> tuple[float, float]:
        return float(self.size[rows].min()), float(self.size[rows].max())


def reason_to_skip(sample: Sample, needs: Needs = _FITS_BOTH) -> str:
    """Why the population is too thin to fit; empty if it is not."""
    fates = int((sample.known & ~sample.large).sum())
    if fates < FEWEST_FATES and (needs.fits_survival or needs.fits_growth):
        return (
            f"A fit needs {FEWEST_FATES} transitions with a first size and a known fate, over "
            f"three months or more, and this group has {fates}."
        )
    if not needs.fits_growth:
        return ""
    if not sample.survived.any():
        return f"All {fates} colonies died, so nothing is known of growth."
    if (sizes := len(np.unique(sample.size[sample.grew]))) < FEWEST_FOR_A_TERM:
        return (
            f"Growth needs survivors of {FEWEST_FOR_A_TERM} different sizes that stayed whole and "
            f"were measured at both visits, and this group has {sizes}."
        )
    return ""
