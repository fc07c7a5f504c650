"""A finite substrate. It bounds the cover, and is no model of competition."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from coralcast.arrays import Array
from coralcast.errors import InputError
from coralcast.population.start import Start

# Rounding must not carry a full reef over its edge.
_BRIM = 1 - 1e-12


@dataclass(frozen=True)
class Space:
    substrate_cm2: float
    observed_cm2: float
    """The cover at which the vital rates hold."""

    @classmethod
    def of(cls, substrate_cm2: float, starts: Sequence[Start], study_label: str) -> "Space":
        space = cls(substrate_cm2, sum(start.observed_cm2 for start in starts))
        space.require_room(space.observed_cm2 / _BRIM, "at the last census", study_label)
        space.require_room(
            sum(sum(start.area_cm2) for start in starts), "at the start", study_label
        )
        return space

    def require_room(self, cover_cm2: float, when: str, study_label: str) -> None:
        if cover_cm2 >= self.substrate_cm2:
            raise InputError(
                f"{study_label}, key substrate_cm2",
                f"the colonies cover {cover_cm2:,.0f} cm² {when}, which leaves no room on a "
                f"substrate of {self.substrate_cm2:,.0f} cm².",
                "Give the whole area that the censused colonies could cover, even for an empty "
                "start, in cm²: 1 m² is 10,000.",
            )

    def room(self, cover_cm2: Array) -> Array:
        """The factor on recruitment: free space now ÷ free space then."""
        return np.maximum(self.substrate_cm2 - cover_cm2, 0.0) / (
            self.substrate_cm2 - self.observed_cm2
        )

    def kept(self, before_cm2: Array, after_cm2: Array) -> Array:
        """[group, row]: the share of each that stays. An excess is taken from those that gained."""
        excess = np.maximum(after_cm2.sum(axis=0) - _BRIM * self.substrate_cm2, 0.0)
        if not excess.any():
            return np.ones(after_cm2.shape)
        gains = np.maximum(after_cm2 - before_cm2, 0.0)
        total = gains.sum(axis=0)
        # What is left of the gains, which a subtraction from a vast one would lose to rounding.
        free = _BRIM * self.substrate_cm2 - np.minimum(after_cm2, before_cm2).sum(axis=0)
        left = np.clip(free / np.where(total > 0, total, 1.0), 0.0, 1.0)
        allowed = np.minimum(after_cm2, before_cm2) + left * gains
        is_cut = (excess > 0) & (gains > 0)
        kept: Array = np.divide(allowed, after_cm2, out=np.ones(gains.shape), where=is_cut)
        return kept

    def log_overflow(self, log_cover_cm2: Array) -> Array:
        """Of the factor by which a cover exceeds the substrate, or else 0."""
        return np.maximum(log_cover_cm2 - math.log(_BRIM * self.substrate_cm2), 0.0)
