"""The study's `sweep` section: the values of each axis."""

import math
from typing import Annotated, Any

from pydantic import ConfigDict, Field, model_validator

from coralcast.study.section import Section, short_form

Axes = dict[str, tuple[float, ...]]


class Steps(Section):
    """Evenly spaced values, with both ends."""

    model_config = ConfigDict(serialize_by_alias=True)

    first: float = Field(alias="from")
    """The first value."""
    to: float
    """The last value."""
    steps: Annotated[int, Field(ge=2, le=1_000_000)]
    """How many values there are."""

    @property
    def values(self) -> tuple[float, ...]:
        """Rounded as the tables are, so that a longer range with the same step starts alike."""
        step = (self.to - self.first) / (self.steps - 1)
        inner = (float(f"{self.first + at * step:.10g}") for at in range(1, self.steps - 1))
        return self.first, *inner, self.to


def _one_or_many(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


Axis = Annotated[
    Annotated[tuple[float, ...], Field(min_length=1)] | Steps,
    short_form(_one_or_many, lambda _: {"type": "number"}),
]


class SweepSettings(Section):
    """A grid of futures: each other key is an axis, and each combination of values a point."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Axis] = Field(init=False)

    trajectories: Annotated[int, Field(ge=1, le=100_000)] = 100
    """For each point and scenario."""
    block_points: Annotated[int, Field(ge=1)] | None = None
    """The most points in one job. By default, a few minutes' work."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, value: Any) -> Any:
        """Which axes there can be depends on the rest of the study, so it checks them."""
        return value

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.__pydantic_extra__)

    @property
    def axes(self) -> Axes:
        return {
            name: axis.values if isinstance(axis, Steps) else axis
            for name, axis in self.__pydantic_extra__.items()
        }


def count_points(axes: Axes) -> int:
    return math.prod(map(len, axes.values()))
