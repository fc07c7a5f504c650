"""The study's `environments`: the kinds of year, each with vital rates of its own."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from coralcast.errors import listed
from coralcast.names import NORMAL, STRESS, folded
from coralcast.study.section import OneOrMany, Section, Words, Year, short_form

LARGEST_FACTOR = 1000

Factor = Annotated[float, Field(ge=0, le=LARGEST_FACTOR)]


class Multipliers(Section):
    """Factors on the vital rates. A probability is capped at 1."""

    survival: Factor = 1
    """Scales the chance of surviving."""
    mortality: Factor = 1
    """Scales the chance of dying."""
    growth: Factor = 1
    """Scales the expected gain in area, and leaves expected losses alone."""
    fission: Factor = 1
    """Scales the chance of splitting."""
    recruitment: Factor = 1
    """Scales the number of recruits."""
    storms: Factor = 1
    """Scales the speed of the water, in a model that has storms."""


class Environment(Section):
    """Fitted to some intervals of the census, or made from another environment."""

    years: Annotated[tuple[Year, ...], OneOrMany] = ()
    """The years in which its intervals start. By default, all that no other environment has."""
    where: dict[str, Annotated[Words, Field(min_length=1)]] = {}
    """Header: values. Its intervals start on rows that have one of them under each header."""
    observed: bool = False
    """Its intervals are those in which the observed DHW reached `climate.stress_dhw`."""
    like: str | None = None
    """The fitted environment that this one is made from."""
    multiply: Multipliers = Multipliers()

    @property
    def takes_the_rest(self) -> bool:
        return not (self.years or self.where or self.observed)

    @model_validator(mode="after")
    def _fitted_or_made(self) -> Self:
        if not self.takes_the_rest and self.like is not None:
            key = "years" if self.years else "where" if self.where else "observed"
            raise ValueError(
                f"it has both `{key}` and `like`. Keep `{key}` to fit it to the census, "
                "or `like` to make it from another environment."
            )
        return self


def fitted_environments(environments: Mapping[str, Environment]) -> dict[str, Environment]:
    """Those that are fitted to the census."""
    return {name: each for name, each in environments.items() if each.like is None}


def _by_the_thermometer(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    if given != "observed":
        raise ValueError(
            f"'{given}' is not understood. Write `observed`, or list the environments."
        )
    return {STRESS: {"observed": True}}


def _check(given: dict[str, Environment]) -> dict[str, Environment]:
    for name in given:
        if name != folded(name) in (NORMAL, STRESS):
            raise ValueError(f"projections look for '{folded(name)}', not '{name}'. Spell it so.")
    environments = {NORMAL: Environment()} | given
    fitted = fitted_environments(environments)
    for name, each in environments.items():
        if each.like is not None and each.like not in fitted:
            raise ValueError(
                f"'{name}' is like '{each.like}', which is not fitted to the census. "
                f"Choose from: {listed(fitted) or 'none; give one of them `years`'}."
            )
    if len(rest := [name for name, each in fitted.items() if each.takes_the_rest]) > 1:
        raise ValueError(
            f"only one environment can take the remaining intervals, but {listed(rest)} all "
            "lack `years`. Give each its `years` or `where`, or make it `like` another."
        )
    owners: dict[int, str] = {}
    for name, each in fitted.items():
        for year in () if each.where or each.observed else each.years:
            if (other := owners.setdefault(year, name)) != name:
                raise ValueError(f"{year} is in both '{other}' and '{name}'. List it once.")
    return environments


Environments = Annotated[
    dict[str, Environment],
    short_form(_by_the_thermometer, lambda _: {"const": "observed"}),
    AfterValidator(_check),
    Field(validate_default=True),
]
