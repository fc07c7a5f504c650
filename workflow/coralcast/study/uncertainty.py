"""The study's `uncertainty` section."""

from typing import Annotated, Literal

from pydantic import Field

from coralcast.study.section import Section


class UncertaintySettings(Section):
    """How the census is resampled for intervals."""

    method: Literal["bootstrap", "jackknife"] = "bootstrap"
    """The jackknife leaves out 5% at a time, and gives symmetric limits."""
    resamples: Annotated[int, Field(ge=0, le=100_000)] = 1000
    """With 0 there are no intervals."""
    unit: Literal["colony", "plot"] = "colony"
    """What is drawn or left out, each with all its transitions."""
