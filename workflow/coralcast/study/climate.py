"""The `climate` section: where heat stress comes from, and how it is measured."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from coralcast.study.section import DateOrder, Files, NonNegative, Positive, Section, Year

MmmRecipe = Literal["noaa", "hottest_month_mean"]

COOLEST_MMM_C = 5.0
WARMEST_MMM_C = 40.0


def _recipe_or_celsius(value: Any) -> Any:
    """One message, where the union would give one for each of its members."""
    if value in ("noaa", "hottest_month_mean"):
        return value
    try:
        celsius = float(value)
    except (TypeError, ValueError):
        raise ValueError(
            f"'{value}' is not a known recipe. Write noaa, hottest_month_mean or a number in °C."
        ) from None
    if not COOLEST_MMM_C <= celsius <= WARMEST_MMM_C:
        raise ValueError(
            f"{value} is not the temperature of a sea's warmest month. "
            f"Give it in °C, from {COOLEST_MMM_C:g} to {WARMEST_MMM_C:g}."
        )
    return celsius


class HeatSettings(Section):
    """The recipe that turns temperatures into each year's largest degree heating weeks (DHW)."""

    mmm: Annotated[MmmRecipe | float, BeforeValidator(_recipe_or_celsius)] = "noaa"
    """The maximum monthly mean, above which heat counts: a recipe, or a number in °C."""
    baseline: tuple[Year, Year] | None = None
    """The first and last year behind the `mmm` recipe, in place of its own."""
    hotspot_threshold: Annotated[NonNegative, Field(le=5)] = 1.0
    """A day or month counts when it is at least this many °C above the maximum monthly mean."""
    year: Literal["heat", "calendar"] = "heat"
    """A heat year starts in the coldest month, so that no summer is split between two years."""

    @field_validator("baseline", mode="before")
    @classmethod
    def _two_years(cls, value: Any) -> Any:
        if value is not None and not (isinstance(value, list | tuple) and len(value) == 2):
            raise ValueError("a baseline is a first and a last year. Write it as [1985, 2012].")
        return value

    @model_validator(mode="after")
    def _baseline_is_usable(self) -> Self:
        if self.baseline is None:
            return self
        if not isinstance(self.mmm, str):
            raise ValueError("baseline has no effect where mmm is a number. Remove one of them.")
        if self.baseline[0] > self.baseline[1]:
            raise ValueError("the baseline ends before it starts. Give its first year first.")
        return self


class ClimateSettings(HeatSettings):
    """One of `sst`, `dhw` and `probability`, and the settings that apply to it."""

    sst: Files = ()
    """Daily or monthly sea temperatures in °C: columns scenario, model, date, sst."""
    dhw: Files = ()
    """Each year's largest DHW: columns scenario, model, year, dhw_max."""
    probability: Files = ()
    """The chance of a stress year: columns scenario, year, probability; optional lower, upper."""
    date_order: DateOrder | None = None
    """How to read 01/02/2030. Needed only where the column cannot tell."""
    stress_dhw: Positive = 4.0
    """A year whose DHW reaches this many °C-weeks is a stress year."""

    @model_validator(mode="after")
    def _one_input_and_only_its_keys(self) -> Self:
        given = [name for name in _KEYS_WITHOUT_EFFECT if getattr(self, name)]
        if not given:
            raise ValueError("no climate data is given. Give one of sst, dhw and probability.")
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} are given together. Keep one of them.")
        for key in _KEYS_WITHOUT_EFFECT[given[0]]:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(
                    f"{key} has no effect where {given[0]} is given. "
                    f"Remove {key}, or give temperatures as sst."
                )
        return self


_TEMPERATURE_KEYS = (*HeatSettings.model_fields, "date_order")
_KEYS_WITHOUT_EFFECT = {
    "sst": (),
    "dhw": _TEMPERATURE_KEYS,
    "probability": (*_TEMPERATURE_KEYS, "stress_dhw"),
}
