"""`model.given`: vital rates that the study states, in place of a fit."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from coralcast.study.section import NonNegative, OneOrMany, Positive, Section, require_rising

Share = Annotated[float, Field(ge=0, le=1)]

OF_FISSION = ("fission", "pieces", "piece_size", "piece_size_spread")


class Sourced(Section):
    source: str = ""
    """Where the numbers come from."""


class GivenLine(Sourced):
    """A line on the model's size, with the terms of `parameters.csv`."""

    intercept: float | None = None
    """At a size of 0. A chance is on the logit scale, and a spread or a count on the log scale."""
    size: float | None = None
    """The slope on size."""
    size_squared: float | None = None
    """The term in size², if the line has one."""

    @property
    def terms(self) -> dict[str, float]:
        """Empty if the line is not given."""
        terms = {"intercept": self.intercept, "size": self.size, "size_squared": self.size_squared}
        return {term: value for term, value in terms.items() if value is not None}

    @property
    def replaces_fit(self) -> bool:
        return bool(self.terms)

    @model_validator(mode="after")
    def _line_is_whole(self) -> Self:
        if self.terms and (self.intercept is None or self.size is None):
            raise ValueError(
                "a line needs both `intercept` and `size`. Write 0 for a term that it lacks."
            )
        if not self.model_dump(exclude={"source"}, exclude_defaults=True):
            raise ValueError("it gives no number. Add `intercept` and `size`, or remove it.")
        return self


class GivenSurvival(GivenLine):
    """A logistic line, or yearly mortality."""

    mortality: Annotated[tuple[Share, ...], OneOrMany, Field(max_length=50)] = ()
    """One value for all sizes, or one for each of `at_cm2`."""
    at_cm2: Annotated[tuple[NonNegative, ...], OneOrMany] = ()
    """The rising sizes at which the values of `mortality` hold."""
    between: Literal["interpolated", "stepped"] = "interpolated"
    """On the log of area; or each value holds from its size up. Beyond the ends it is constant."""
    factor: Annotated[float, Field(gt=0, le=1)] | None = None
    """Survival from a cause that ignores size. Alone, it multiplies the fitted survival."""

    @property
    def replaces_fit(self) -> bool:
        return bool(self.terms or self.mortality)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.terms and self.mortality:
            raise ValueError("it has both a line and `mortality`. Keep one of them.")
        if len(self.at_cm2) != len(self.mortality) and (self.at_cm2 or len(self.mortality) > 1):
            raise ValueError("`mortality` and `at_cm2` differ in length. Give each size a value.")
        if self.between == "stepped" and not self.at_cm2:
            raise ValueError("`between` has no effect without `at_cm2`. Add that, or remove it.")
        require_rising(self.at_cm2, "at_cm2")
        if self.between == "interpolated" and 0 in self.at_cm2:
            raise ValueError("an area of 0 has no logarithm. Give a size, or `between: stepped`.")
        return self


class GivenGrowth(GivenLine):
    """A normal about a line, or a steady extension of the colony's edge."""

    sd: Positive | None = None
    """The same spread at every size, in place of `growth_spread`."""
    extension_mm: NonNegative | None = None
    """What the radius of a round colony gains in a year."""

    @property
    def replaces_fit(self) -> bool:
        return bool(self.terms) or self.extension_mm is not None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.extension_mm is not None and (self.terms or self.sd):
            raise ValueError("`extension_mm` takes the place of a line and its sd. Keep one form.")
        return self


class GivenSpread(GivenLine):
    """A line for the log of the standard deviation."""

    factor: Positive | None = None
    """Alone, it multiplies the fitted spread."""


class PartialMortality(Sourced):
    """Survivors that lose part of their tissue, in place of growing."""

    chance: Share
    """That a survivor loses tissue."""
    over_years: Positive = 1
    """The time to which `chance` refers."""
    loses: tuple[Share, Share]
    """The least and the most of its area that such a colony loses. It is uniform between them."""

    @model_validator(mode="after")
    def _least_first(self) -> Self:
        if self.loses[0] > self.loses[1]:
            raise ValueError("`loses` has the larger share first. Write the smaller one first.")
        return self

    @property
    def yearly_chance(self) -> float:
        return float(1 - (1 - self.chance) ** (1 / self.over_years))


class GivenRates(Section):
    """Each replaces a fit, in every environment."""

    survival: GivenSurvival | None = None
    growth: GivenGrowth | None = None
    growth_spread: GivenSpread | None = None
    fission: GivenLine | None = None
    pieces: GivenLine | None = None
    piece_size: GivenLine | None = None
    piece_size_spread: GivenLine | None = None
    partial_mortality: PartialMortality | None = None

    @model_validator(mode="after")
    def _rates_agree(self) -> Self:
        if self.extends and self.growth_spread:
            raise ValueError("growth by `extension_mm` has no spread. Remove `growth_spread`.")
        if self.growth and self.growth.sd and self.growth_spread and self.growth_spread.terms:
            raise ValueError("`growth.sd` and `growth_spread` both give the spread. Keep one.")
        if self.partial_mortality and not self.has("growth"):
            raise ValueError(
                "fitted growth already holds the colonies that shrank, so `partial_mortality` "
                "would count them twice. Give `growth` too, or remove it."
            )
        return self

    @property
    def extends(self) -> bool:
        return self.growth is not None and self.growth.extension_mm is not None

    def has(self, rate: str) -> bool:
        """Whether the rate needs no fit."""
        if rate == "growth_spread" and self.extends:
            return True
        own = getattr(self, rate, None)
        return bool(self.line(rate) or (isinstance(own, GivenLine) and own.replaces_fit))

    def line(self, rate: str) -> dict[str, float]:
        """Its terms, if it is given as a line."""
        if rate == "growth_spread" and self.growth and self.growth.sd:
            return {"intercept": math.log(self.growth.sd), "size": 0.0}
        own = getattr(self, rate, None)
        return own.terms if isinstance(own, GivenLine) else {}
