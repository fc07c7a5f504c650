"""`model.structure` and `model.random_effects`: how a fitted line may vary."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from coralcast.errors import listed
from coralcast.study.section import OneOrMany, Section

Shape = Literal["separate", "shared_slope", "one_line", "constant"]

WITH_RANDOM_EFFECTS = ("survival", "growth", "fission")


class RandomEffect(Section):
    """A census column whose levels each shift a rate."""

    bare_key = "column"

    column: Annotated[str, Field(min_length=1)]
    """A role, such as `site`, `plot` or `colony`, or any header."""
    slope: bool = False
    """Whether each level may have its own slope on size too."""


RandomEffects = Annotated[tuple[RandomEffect, ...], OneOrMany, Field(max_length=4)]


class FixedStructure(Section):
    """What the study settles of a rate's structure. AIC chooses the rest."""

    bare_key = "shape"

    shape: Shape | None = None
    """How the line differs between the environments."""
    quadratic: bool = False
    """Whether to add a term in size²."""
    random_effects: RandomEffects | None = None
    """Exactly these, in place of a choice among the model's."""


class Structures(Section):
    """A shape, or more, for any of the rates that are lines on size."""

    survival: FixedStructure = FixedStructure()
    growth: FixedStructure = FixedStructure()
    growth_spread: FixedStructure = FixedStructure()
    fission: FixedStructure = FixedStructure()
    pieces: FixedStructure = FixedStructure()
    piece_size: FixedStructure = FixedStructure()
    piece_size_spread: FixedStructure = FixedStructure()
    progression: FixedStructure = FixedStructure()

    @model_validator(mode="after")
    def _each_suits_its_rate(self) -> Self:
        for rate, fixed in self:
            if fixed.random_effects and rate not in WITH_RANDOM_EFFECTS:
                raise ValueError(
                    f"{rate} has no random effects. They are for {listed(WITH_RANDOM_EFFECTS)}."
                )
            if fixed.shape == "constant" and (rate == "growth" or fixed.quadratic):
                raise ValueError(f"{rate} cannot be constant here. Choose one_line, or no shape.")
        return self
