"""The `climate.download` section: what to fetch from the archives, and from where."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from coralcast.study.section import Section, Words


class CmipDownload(Section):
    """Monthly sea surface temperatures (`tos`, `Omon`) from ESGF."""

    models: Annotated[Words, Field(min_length=1)]
    experiments: Annotated[Words, Field(min_length=1)]

    @property
    def runs(self) -> list[tuple[str, str]]:
        """Each model and experiment, the historical one included."""
        experiments = dict.fromkeys(["historical", *self.experiments])
        return [(model, each) for model in dict.fromkeys(self.models) for each in experiments]


class CoralTempDownload(Section):
    """NOAA's daily satellite temperatures from an ERDDAP server."""


def _true_for_defaults(value: Any) -> Any:
    return {"true": {}, "false": None}.get(str(value).casefold(), value)


class DownloadSettings(Section):
    """At least one of `cmip` and `coraltemp`."""

    cmip: CmipDownload | None = None
    coraltemp: Annotated[CoralTempDownload | None, BeforeValidator(_true_for_defaults)] = None
    folder: Annotated[str, Field(min_length=1)] = "downloads"
    """Where the files are kept, relative to the study file. Studies may share one."""

    @model_validator(mode="after")
    def _asks_for_something(self) -> Self:
        if self.cmip is None and self.coraltemp is None:
            raise ValueError("nothing is asked for. Give `cmip`, or `coraltemp: true`.")
        return self
