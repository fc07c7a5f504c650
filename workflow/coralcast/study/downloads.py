"""The `climate.download` section: what to fetch from the archives, and from where."""

import re
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from coralcast.study.section import (
    LAST_YEAR,
    NonNegative,
    OneOrMany,
    Positive,
    Section,
    Words,
    yes_means,
)

HISTORICAL = "historical"
ALL_MEMBERS = ("all",)
CORALTEMP_FIRST_YEAR = 1985


def _web_address(address: str) -> str:
    parts = urlsplit(address)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.query:
        raise ValueError(
            f"'{address}' is not a server's address. Start it with https://, and leave out any ?."
        )
    return address.rstrip("/")


Servers = Annotated[
    tuple[Annotated[str, AfterValidator(_web_address)], ...], OneOrMany, Field(min_length=1)
]
CoralTempYear = Annotated[int, Field(ge=CORALTEMP_FIRST_YEAR, le=LAST_YEAR)]


class Patience(Section):
    """How long to bear with a server. None of it changes what is fetched."""

    retries: Annotated[int, Field(ge=0, le=100)] = 5
    """How many more times a request is made when it fails in a way that may pass."""
    backoff_seconds: NonNegative = 2.0
    """The wait before the first retry. It doubles with each one."""
    timeout_seconds: Positive = 300.0
    """How long a server may stay silent."""


class CmipDownload(Patience):
    """Monthly sea surface temperatures (`tos`, `Omon`) from ESGF."""

    models: Annotated[Words, Field(min_length=1)]
    """As the archive names them, such as CESM2."""
    experiments: Annotated[Words, Field(min_length=1)]
    """Such as ssp245. The historical run comes with them."""
    project: Literal["CMIP6", "CMIP5"] = "CMIP6"
    """The archive."""
    members: dict[str, Words] | Words = ()
    """A list or `all`, for every model or by model. By default, one that all experiments share."""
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


class CoralTempDownload(Patience):
    """NOAA's daily satellite temperatures from an ERDDAP server."""

    first_year: CoralTempYear = CORALTEMP_FIRST_YEAR
    """The first year to fetch."""
    last_year: CoralTempYear | None = None
    """By default the series ends on the latest day at its first download, and stays so."""
    max_distance_km: Annotated[float, Field(ge=5, le=200)] = 25.0
    """How far a site on land may move to a sea pixel."""
    years_per_request: Annotated[int, Field(ge=1, le=9)] = 9
    """Fewer may help with a server that times out."""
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
