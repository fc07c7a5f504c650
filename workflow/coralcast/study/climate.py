"""The study's `climate`: where heat stress comes from, and how it is measured."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from coralcast.arrays import Array
from coralcast.names import typed_path
from coralcast.study.section import (
    LAST_YEAR,
    DateOrder,
    Files,
    NonNegative,
    OneOrMany,
    Positive,
    Section,
    Words,
    Year,
    web_address,
    yes_means,
)

HISTORICAL = "historical"
ALL_MEMBERS = ("all",)
CORALTEMP_FIRST_YEAR = 1985


def _server(address: str) -> str:
    if "?" in (address := web_address(address)):
        raise ValueError("this is a request, not a server's address. End it before the ?.")
    return address.rstrip("/")


Servers = Annotated[
    tuple[Annotated[str, AfterValidator(_server)], ...], OneOrMany, Field(min_length=1)
]
CoralTempYear = Annotated[int, Field(ge=CORALTEMP_FIRST_YEAR, le=LAST_YEAR)]


class RetrySettings(Section):
    """How often to ask a server, and how long to wait. None of it changes what is fetched."""

    retries: Annotated[int, Field(ge=0, le=100)] = 5
    """How many more times a request is made when it fails in a way that may pass."""
    backoff_seconds: NonNegative = 2.0
    """The wait before the second retry, as the first is made at once. It doubles with each."""
    timeout_seconds: Positive = 300.0
    """How long a server may stay silent."""


class CmipDownload(RetrySettings):
    """Monthly sea surface temperatures (`tos`, `Omon`) from ESGF."""

    models: Annotated[Words, Field(min_length=1)]
    """As the archive names them, such as CESM2."""
    experiments: Annotated[Words, Field(min_length=1)]
    """Such as ssp245. The historical run comes with them."""
    project: Literal["CMIP6", "CMIP5"] = "CMIP6"
    """The archive."""
    members: dict[str, Words] | Words = ()
    """A list or `all`, for every model or by model. By default, the lowest-numbered one that has
    every experiment."""
    servers: Servers = (
        "https://search.api.globus.org/v1/index/a8ef4320-9e5a-4793-837b-c45161ca1845",
        "https://esgf.ceda.ac.uk",
        "https://esgf-data.dkrz.de",
    )
    """ESGF's indexes, tried in order. Giving any turns all of the defaults off."""

    @property
    def all_experiments(self) -> list[str]:
        """The historical one first."""
        return list(dict.fromkeys([HISTORICAL, *self.experiments]))

    @property
    def runs(self) -> list[tuple[str, str]]:
        """Each model and experiment, the historical one included."""
        models = dict.fromkeys(self.models)
        return [(model, each) for model in models for each in self.all_experiments]

    def members_of(self, model: str) -> tuple[str, ...]:
        """Names, or `ALL_MEMBERS`, or nothing where the choice is left to the download."""
        named = self.members.get(model, ()) if isinstance(self.members, dict) else self.members
        return tuple(dict.fromkeys(named))

    @model_validator(mode="after")
    def _names_are_usable(self) -> Self:
        for name in (*self.models, *self.experiments):
            if not re.fullmatch(r"[A-Za-z0-9][^/\\]*", name):
                raise ValueError(f"'{name}' is not the name of a model or an experiment.")
        for model in self.members if isinstance(self.members, dict) else ():
            if model not in self.models:
                raise ValueError(f"members names {model}, which is not one of the models.")
        for members in {self.members_of(model) for model in self.models} - {ALL_MEMBERS}:
            for member in members:
                if not re.fullmatch(r"r\d+i\d+p\d+(f\d+)?", member):
                    raise ValueError(
                        f"'{member}' is not a member. Write names such as r1i1p1f1, or all alone."
                    )
        return self


class CoralTempDownload(RetrySettings):
    """NOAA's daily satellite temperatures from an ERDDAP server."""

    first_year: CoralTempYear = CORALTEMP_FIRST_YEAR
    """The first year to fetch."""
    last_year: CoralTempYear | None = None
    """By default the series ends on the latest day at its first download, and stays so."""
    max_distance_km: Annotated[float, Field(ge=5, le=200)] = 25.0
    """How far a site on land may move to a sea pixel."""
    years_per_request: Annotated[int, Field(ge=1, le=9)] = 9
    """The longest span that is asked for. One that times out is halved."""
    servers: Servers = (
        "https://coastwatch.pfeg.noaa.gov/erddap/griddap/NOAA_DHW",
        "https://pae-paha.pacioos.hawaii.edu/erddap/griddap/dhw_5km",
    )
    """The data set's griddap addresses, tried in order. Giving any turns the defaults off."""

    @model_validator(mode="after")
    def _years_in_order(self) -> Self:
        if self.last_year is not None and self.last_year < self.first_year:
            raise ValueError("last_year is before first_year. Swap them.")
        return self


class DownloadSettings(Section):
    """At least one of `cmip` and `coraltemp`."""

    cmip: CmipDownload | None = None
    coraltemp: Annotated[CoralTempDownload | None, yes_means({})] = None
    folder: Annotated[str, Field(min_length=1)] = "downloads"
    """Where the files are kept, relative to the study file. Studies may share one."""

    @model_validator(mode="after")
    def _asks_for_something(self) -> Self:
        if self.cmip is None and self.coraltemp is None:
            raise ValueError("nothing is asked for. Give `cmip`, or `coraltemp: true`.")
        return self


EARTH_RADIUS_KM = 6371.0


class Site(Section):
    """In decimal degrees, with south and west negative."""

    latitude: float
    """From -90 to 90."""
    longitude: Annotated[float, Field(ge=-180, le=360)]
    """East of Greenwich."""

    @field_validator("latitude")
    @classmethod
    def _on_the_globe(cls, latitude: float) -> Any:
        if abs(latitude) > 90:
            raise ValueError(
                f"{latitude:g} is not from -90 to 90. Are latitude and longitude swapped?"
            )
        return latitude

    def distance_km(self, latitude: ArrayLike, longitude: ArrayLike) -> Array:
        """Along a great circle, whatever the convention for longitude."""
        own, other = np.radians(self.latitude), np.radians(np.asarray(latitude, dtype=float))
        east = np.radians(np.asarray(longitude, dtype=float) - self.longitude)
        haversine = (
            np.sin((other - own) / 2) ** 2 + np.cos(own) * np.cos(other) * np.sin(east / 2) ** 2
        )
        distance: Array = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))
        return distance

    def __str__(self) -> str:
        east = (self.longitude + 180) % 360 - 180
        return (
            f"{abs(self.latitude):g}° {'S' if self.latitude < 0 else 'N'}, "
            f"{abs(east):g}° {'W' if east < 0 else 'E'}"
        )


class Reef(Section):
    """One row of a study's table of `sites`."""

    place: Site | None = None
    mmm_c: float | None = None
    substrate_cm2: float | None = None
    cover_percent: float | None = None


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
    """The maximum monthly mean, above which heat counts: a number in °C, or a recipe. `noaa`
    regresses each calendar month on year over 1985–2012, reads the lines at 1988.2857 and takes the
    largest. `hottest_month_mean` is the mean of each year's hottest month over 1985–1995."""
    baseline: tuple[Year, Year] | None = None
    """The first and last year behind the `mmm` recipe, in place of its own. If they do not span
    1988, `noaa` reads its lines at their middle. Every year needs data, and every calendar month
    needs it in 80% of them."""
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
    """Daily or monthly sea temperatures: NetCDF, or columns scenario, date, sst; optional model,
    member."""
    dhw: Files = ()
    """Each year's largest DHW: columns scenario, year, dhw_max; optional model, member."""
    probability: Files = ()
    """The chance of a stress year: columns scenario, year, probability; optional lower, upper. It
    is interpolated between those years, and held beyond them."""
    observed: Files = ()
    """Measured temperatures: a table, a logger's, buoy's or NOAA station's file, or NetCDF."""
    observed_mmm: Annotated[float, Field(ge=COOLEST_MMM_C, le=WARMEST_MMM_C)] | None = None
    """The MMM in °C of observations that are too short for a recipe. Uncorrected models keep their
    own, whereas a number under `mmm` serves everything."""
    bias: Literal["monthly", "none"] | None = None
    """With observations, models are shifted to them month by month, unless this is `none`. Each
    month needs 15 years that both have."""
    download: DownloadSettings | None = None
    sea_within_km: Positive = 250
    """How far from the site a NetCDF file's nearest sea cell may be."""
    date_order: DateOrder | None = None
    """How to read 01/02/2030 or 17/08/24. Needed only where the column cannot tell."""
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
        return study_file.parent / typed_path(self.download.folder)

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
            "sea_within_km": (self.has_models or bool(self.observed), "NetCDF files"),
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
    """All of a study that the reading of its NetCDF files depends on."""

    sites: dict[str, Site]
    sea_within_km: float


class ObservationInputs(Section):
    """All of a study that the reading of one site's observations depends on."""

    climate: SiteClimate
    needs_dhw: bool
    """Whether the study could do nothing with observations that give no DHW."""


_TEMPERATURE_KEYS = (*HeatSettings.model_fields, "date_order")
