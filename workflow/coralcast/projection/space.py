"""Space is finite: a substrate that crowds its colonies, or else a ceiling on their cover."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from coralcast.arrays import Array
from coralcast.errors import InputError
from coralcast.ipm.mesh import Start
from coralcast.study.projection import CEILING, UNLIMITED, RunSettings

# Rounding must not carry a full reef over its edge.
_BRIM = 1 - 1e-12


@dataclass(frozen=True)
class Space:
    """The most that a community can cover, in cm²."""

    limit_cm2: float
    observed_cm2: float | None = None
    """On a substrate, the cover at which the vital rates hold. A ceiling changes no rate."""

    @classmethod
    def substrate(
        cls, settings: RunSettings, starts: Sequence[Start], study_label: str
    ) -> "Space | None":
        """From the study's area, or its `cover_percent`. None if it gives neither."""
        observed_cm2, area_cm2 = sum(each.observed_cm2 for each in starts), settings.substrate_cm2
        if settings.cover_percent and not observed_cm2:
            raise InputError(
                f"{study_label}, key cover_percent",
                "no measured colony is alive at the last census, so it gives no area.",
                "Give substrate_cm2 instead.",
            )
        if settings.cover_percent:
            area_cm2 = observed_cm2 * 100 / settings.cover_percent
        if area_cm2 is None or area_cm2 == UNLIMITED:
            return None
        space = cls(float(area_cm2), observed_cm2)
        space.require_room(observed_cm2 / _BRIM, "at the last census", study_label)
        space.require_room(sum(each.cover_cm2 for each in starts), "at the start", study_label)
        return space

    @classmethod
    def ceiling(cls, *covers_cm2: float) -> "Space":
        """Ten times the largest of these."""
        return cls(CEILING * max(covers_cm2))

    @property
    def is_substrate(self) -> bool:
        return self.observed_cm2 is not None

    def require_room(self, cover_cm2: float, when: str, study_label: str) -> None:
        if cover_cm2 >= self.limit_cm2:
            raise InputError(
                f"{study_label}, key substrate_cm2 or cover_percent",
                f"the colonies cover {cover_cm2:,.0f} cm² {when}, which leaves no room on a "
                f"substrate of {self.limit_cm2:,.0f} cm².",
                "Give the whole area that the censused colonies could cover, even for an empty "
                "start, in cm²: 1 m² is 10,000.",
            )

    def room(self, cover_cm2: Array) -> Array:
        """Free space at this cover ÷ free space at the last census; under a ceiling, 1.

        It scales recruitment. Up to 1, it scales each colony's expected gain in area too.
        """
        if self.observed_cm2 is None:
            return np.ones_like(cover_cm2)
        free_cm2 = np.maximum(self.limit_cm2 - cover_cm2, 0.0)
        return free_cm2 / (self.limit_cm2 - self.observed_cm2)

    def kept(self, before_cm2: Array, after_cm2: Array) -> Array:
        """The share of each population's cover that stays after a step: [population, row].

        Any excess over the limit is taken from those that gained, in proportion to their gains.
        """
        most_cm2 = _BRIM * self.limit_cm2
        is_full = after_cm2.sum(axis=0) > most_cm2
        if not is_full.any():
            return np.ones(after_cm2.shape)
        held, gains = np.minimum(after_cm2, before_cm2), np.maximum(after_cm2 - before_cm2, 0.0)
        total = gains.sum(axis=0)
        # From what is left of the gains: a subtraction from a vast one would lose it to rounding.
        left = np.clip((most_cm2 - held.sum(axis=0)) / np.where(total > 0, total, 1.0), 0, 1)
        kept: Array = np.divide(
            held + left * gains, after_cm2, out=np.ones(gains.shape), where=is_full & (gains > 0)
        )
        return kept
