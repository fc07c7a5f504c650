"""The study's `size_signatures`: the marks that a change in each rate leaves on the sizes."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from coralcast.study.section import OneOrMany, Section, require_rising

Rate = Literal["survival", "mortality", "growth", "fission", "recruitment", "storms"]
Years = Annotated[int, Field(ge=0, le=500)]

_RATES: tuple[Rate, ...] = ("survival", "growth", "recruitment")


class SignatureSettings(Section):
    """Each rate in turn is multiplied by what gives the target, in normal years."""

    target_lambda: Annotated[float, Field(gt=0, le=10)] = 0.98
    """The λ that each change is to give."""
    rates: Annotated[tuple[Rate, ...], OneOrMany, Field(min_length=1)] = _RATES
    """Those that are changed, one at a time."""
    after_years: Annotated[tuple[Years, ...], OneOrMany, Field(max_length=6)] = (0, 5, 10)
    """When the size classes are shown. The new stable state is shown too."""
    years: Annotated[int, Field(ge=1, le=500)] = 100
    """How long the mean size is followed."""

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        require_rising(self.after_years, "after_years")
        if len(set(self.rates)) < len(self.rates):
            raise ValueError("`rates` repeats one. List each once.")
        return self
