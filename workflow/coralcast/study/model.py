"""The study's `model` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from coralcast.study.section import NonNegative, Positive, Section


class RecruitmentSettings(Section):
    """Where the number and size of recruits come from."""

    method: Literal["observed", "given"] = "observed"
    per_cm2: NonNegative | None = None
    """With `given`: recruits a year for each cm² of surviving colony."""
    size_cm2: Positive | None = None
    """The one size of all recruits, in place of the sizes seen."""

    @model_validator(mode="after")
    def _keys_suit_method(self) -> Self:
        if self.method == "given" and (self.per_cm2 is None or self.size_cm2 is None):
            raise ValueError(
                "given recruitment needs a rate and a size. Set both `per_cm2` and `size_cm2`."
            )
        if self.method == "observed" and self.per_cm2 is not None:
            raise ValueError(
                "`per_cm2` has no effect on observed recruitment. "
                "Add `method: given`, or remove it."
            )
        return self


class ModelSettings(Section):
    """The form of each population's model."""

    transform: Literal["log"] = "log"
    """Size is the natural logarithm of area in cm²."""
    bins: Annotated[int, Field(ge=10, le=1000)] = 200
    """The number of size bins in the mesh."""
    recruitment: RecruitmentSettings = RecruitmentSettings()
