"""The study's `projection` section."""

from typing import Annotated, Literal

from pydantic import Field

from coralcast.study.section import Files, Positive, Section, Year, yes_means


class StartFile(Section):
    """A survey of sizes to start from."""

    file: Annotated[Files, Field(min_length=1)]
    """A row for each colony, with `size` in the census's unit, and `taxon` as in the census."""
    year: Year
    """When the sizes were measured."""


class EmptyStart(Section):
    """No colonies at all."""

    empty: Year
    """The year in which the site is bare."""


StartChoice = Literal["last", "stable", "empty"] | Year | StartFile | EmptyStart

_Recruits = Annotated[float, Field(ge=0, le=1e9)]
_Share = Annotated[float, Field(ge=0, le=1)]


class ByDegree(Section):
    """Survival and growth as slopes on degree heating weeks, in place of stress years."""

    beyond: Literal["hold", "extrapolate"] = "hold"
    """What the rates do in a year that is hotter than any interval of the census."""


class RunSettings(Section):
    """How each population is carried forward."""

    until: Year = 2100
    """The last year."""
    trajectories: Annotated[int, Field(ge=1, le=100_000)] = 1000
    """How many futures are drawn for each scenario."""
    resample: bool = True
    """False lets only the weather vary."""
    larval_supply: _Recruits | dict[str, _Recruits] = 0.0
    """The recruits that come from elsewhere each year: for each group, or by name."""
    recruits_from_elsewhere: _Share | dict[str, _Share] = 0.0
    """The share of the model's recruits that were no offspring of the population's own."""
    substrate_cm2: Positive | None = None
    """The area that the groups share. By default there is no limit."""
    whole_colonies: bool = False
    """Whether to draw whole colonies too, for the risk of extinction."""
    by_degree: Annotated[ByDegree | None, yes_means({})] = None


class ProjectionSettings(RunSettings):
    """Where each population starts, and how it is carried forward."""

    start: StartChoice = "last"
    """The last census that an environment uses, a census year, the stable sizes, a file or none."""
    collapse_below: Annotated[float, Field(gt=0, lt=1)] = 0.1
    """The share of the starting cover below which a trajectory has collapsed."""

    @property
    def is_set(self) -> bool:
        return bool(self.model_dump(exclude_defaults=True))

    @property
    def starts_empty(self) -> bool:
        return self.start == "empty" or isinstance(self.start, EmptyStart)

    @property
    def named_groups(self) -> dict[str, tuple[str, ...]]:
        keys = ("larval_supply", "recruits_from_elsewhere")
        return {key: tuple(own) for key in keys if isinstance(own := getattr(self, key), dict)}
