"""The study's `acidification`: what more CO₂ does to calcification, the reef and its storms."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from coralcast.study.section import OneOrMany, Positive, Section, require_rising

Response = Literal["weak", "intermediate", "strong"]
Ppm = Annotated[float, Field(ge=100, le=3000)]
Rise = Annotated[float, Field(gt=-1, le=3)]

_LEVELS = (280.0, 380.0, 560.0, 750.0)


class StrongerStorms(Section):
    """How much stronger storms become at the higher levels of CO₂."""

    from_ppm: Ppm = 560
    """The level from which they are stronger."""
    by: Annotated[tuple[Rise, ...], OneOrMany, Field(min_length=1, max_length=2)] = (0.02, 0.11)
    """The share that the wind gains, or the least and the most. The estimate takes their mean."""
    wind_to_water: tuple[float, float, float] | None = None
    """a, b and c of water speed = aW² + bW + c. By default water gains the same share as wind."""


class AcidificationSettings(Section):
    """Each level of CO₂ is compared with today's, under every way in which corals may respond."""

    co2_ppm: Annotated[tuple[Ppm, ...], OneOrMany, Field(min_length=1, max_length=30)] = _LEVELS
    """The levels to compare, rising."""
    today_ppm: Ppm = 380
    """The level at which the model's rates hold."""
    temperature_c: Annotated[float, Field(ge=0, le=40)] = 27
    """The sea's mean today."""
    warming_per_doubling_c: Annotated[float, Field(ge=0, le=10)] = 2
    """How much the sea warms each time that CO₂ doubles."""
    alkalinity: Annotated[float, Field(ge=1000, le=4000)] = 2300
    """In µmol/kg."""
    salinity: Annotated[float, Field(ge=20, le=50)] = 35
    """On the practical scale."""
    responses: Annotated[tuple[Response, ...], OneOrMany, Field(min_length=1)] = get_args(Response)
    """How steeply calcification falls."""
    stronger_storms: StrongerStorms = StrongerStorms()
    substrate_density: Annotated[float, Field(gt=0, le=2.94)] = 1.8
    """In g/cm³, today."""
    skeleton_density: Annotated[float, Field(gt=0, le=2.94)] = 1.8
    """In g/cm³, today."""
    skeleton_times_stronger: Positive = 10
    """Than the substrate, today."""

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        require_rising(self.co2_ppm, "co2_ppm")
        if len(set(self.responses)) < len(self.responses):
            raise ValueError("`responses` repeats one. List each once.")
        return self

    @model_validator(mode="after")
    def _todays_storms_are_as_they_are(self) -> Self:
        if self.stronger_storms.from_ppm <= self.today_ppm:
            raise ValueError(
                f"storms would be stronger from {self.stronger_storms.from_ppm:g} ppm, and so "
                "stronger today than today. Set `stronger_storms.from_ppm` above `today_ppm`."
            )
        return self

    @property
    def levels(self) -> list[float]:
        return sorted({*map(float, self.co2_ppm), float(self.today_ppm)})
