"""`model.storms`: colonies that waves tear from the reef."""

from typing import Self

from pydantic import model_validator

from coralcast.study.given import Sourced
from coralcast.study.measured import SizedFiles
from coralcast.study.section import Positive, Section


class _GivenOrFitted(Sourced):
    file: SizedFiles = ()
    """A table to fit it to, in place of the other keys."""

    @property
    def terms(self) -> dict[str, float]:
        return self.model_dump(exclude={"source", "file"}, exclude_none=True)

    @model_validator(mode="after")
    def _one_or_the_other(self) -> Self:
        names = [name for name in type(self).model_fields if name not in ("source", "file")]
        if len(self.terms) != (0 if self.file else len(names)):
            keys = ", ".join(f"`{name}`" for name in names)
            raise ValueError(f"it is either given or fitted. Set all of {keys}; or `file` alone.")
        return self


class ShapeFactor(_GivenOrFitted):
    """log₁₀ of the colony shape factor is normal about a line on log₁₀ of the area in m².

    A `file` has a row for each colony, with `size` and `shape_factor`.
    """

    intercept: float | None = None
    """Of the line."""
    slope: float | None = None
    """Of the line."""
    sd: Positive | None = None
    """About the line."""


class Threshold(_GivenOrFitted):
    """The Gumbel distribution of the year's dislodgement threshold.

    A `file` has a row for each year, with the fastest water `speed` in m/s.
    """

    location: Positive | None = None
    """The Gumbel's location."""
    scale: Positive | None = None
    """The Gumbel's scale."""


class StormSettings(Section):
    """A colony is dislodged in a year whose threshold is below its shape factor."""

    shape_factor: ShapeFactor
    threshold: Threshold
    substrate_mn_m2: Positive | None = None
    """The substrate's tensile strength, which turns speeds into thresholds."""

    @model_validator(mode="after")
    def _speeds_have_a_strength(self) -> Self:
        if self.threshold.file and self.substrate_mn_m2 is None:
            raise ValueError(
                "water speeds give a threshold only with the strength of the substrate. "
                "Set `substrate_mn_m2`."
            )
        return self
