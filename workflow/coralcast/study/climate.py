"""The `climate` section: where heat stress comes from, and how it is measured."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from coralcast.study.downloads import CmipDownload, CoralTempDownload, DownloadSettings
from coralcast.study.section import DateOrder, Files, NonNegative, Positive, Section, Year
from coralcast.study.site import Site

MmmRecipe = Literal["noaa", "hottest_month_mean"]

COOLEST_MMM_C = 5.0
WARMEST_MMM_C = 40.0
GIVE_THE_SITE = (
    "Under `climate`, write `site: {latitude: -30.3, longitude: 153.143}` for your reef."
)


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
    """The futures, as one of `sst`, `dhw` and `probability`; observations; or both."""

    site: Site | None = None
    """Where the reef is. NetCDF files and downloads need it."""
    sst: Files = ()
    """Daily or monthly sea temperatures: NetCDF, or columns scenario, model, date, sst."""
    dhw: Files = ()
    """Each year's largest DHW: columns scenario, model, year, dhw_max."""
    probability: Files = ()
    """The chance of a stress year: columns scenario, year, probability; optional lower, upper."""
    observed: Files = ()
    """Measured temperatures: a table or logger file, a NOAA station file, or ERDDAP's CSV."""
    observed_mmm: Annotated[float, Field(ge=COOLEST_MMM_C, le=WARMEST_MMM_C)] | None = None
    """The MMM in °C of observations that are too short for a recipe."""
    bias: Literal["monthly", "none"] | None = None
    """With observations, models are shifted to them month by month, unless this is `none`."""
    download: DownloadSettings | None = None
    sea_within_km: Positive = 250
    """How far from the site a model's nearest sea cell may be."""
    date_order: DateOrder | None = None
    """How to read 01/02/2030. Needed only where the column cannot tell."""
    stress_dhw: Positive = 4.0
    """A year whose DHW reaches this many °C-weeks is a stress year."""
    fit_until: Year = 2100
    """The last year behind the trend. A straight line cannot follow a run that goes on to cool."""

    @property
    def cmip(self) -> CmipDownload | None:
        return self.download.cmip if self.download else None

    @property
    def coraltemp(self) -> CoralTempDownload | None:
        return self.download.coraltemp if self.download else None

    @property
    def has_models(self) -> bool:
        return bool(self.sst or self.cmip)

    @property
    def has_observations(self) -> bool:
        return bool(self.observed or self.coraltemp)

    @property
    def has_futures(self) -> bool:
        return bool(self.has_models or self.dhw or self.probability)

    @property
    def corrects_bias(self) -> bool:
        return self.has_models and self.has_observations and self.bias != "none"

    def cache(self, study_file: Path) -> Path:
        assert self.download is not None
        return study_file.parent / Path(self.download.folder).expanduser()

    @model_validator(mode="after")
    def _inputs_go_together(self) -> Self:
        futures = {"sst" if self.sst else "download.cmip": self.has_models}
        futures |= {"dhw": bool(self.dhw), "probability": bool(self.probability)}
        if len(given := [name for name, has in futures.items() if has]) > 1:
            raise ValueError(f"{' and '.join(given)} are given together. Keep one of them.")
        if not given and not self.has_observations:
            raise ValueError(
                "no climate data is given. Give one of sst, dhw and probability; or observed; "
                "or ask for a download."
            )
        if self.observed and self.coraltemp:
            raise ValueError("observed and download.coraltemp are given together. Keep one.")
        if self.observed_mmm and not isinstance(self.mmm, str):
            raise ValueError("mmm is a number, and serves the observations too. Remove one.")
        return self

    @model_validator(mode="after")
    def _every_key_has_an_effect(self) -> Self:
        temperatures = self.has_models or self.has_observations
        needs = {
            **dict.fromkeys(_TEMPERATURE_KEYS, (temperatures, "temperatures, as sst or observed")),
            "stress_dhw": (temperatures or bool(self.dhw), "temperatures or dhw"),
            "fit_until": (self.has_models or bool(self.dhw), "sst or dhw"),
            "observed_mmm": (self.has_observations, "observed"),
            "sea_within_km": (self.has_models, "NetCDF files under sst"),
            "bias": (self.corrects_bias or self.bias == "none", "both sst and observed"),
        }
        for key, (met, what) in needs.items():
            if not met and getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"{key} has no effect without {what}. Remove it, or give those.")
        return self


class SiteClimate(ClimateSettings):
    """The climate as one of a study's `sites` has it. With no such table, there is one, unnamed."""

    name: str = ""
    every_site: tuple[str, ...] = ()


class ExtractionInputs(Section):
    sites: dict[str, Site]
    sea_within_km: float


class ObservationInputs(Section):
    climate: SiteClimate
    needs_dhw: bool
    """Whether the study could do nothing with observations that give no DHW."""


_TEMPERATURE_KEYS = (*HeatSettings.model_fields, "date_order")
