"""The study's `projection`, and its `actions`: what a manager might do."""

from collections.abc import Iterable
from typing import Annotated, Any, Final, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from coralcast.arrays import Integers
from coralcast.names import PopulationName, folded, spelled_as
from coralcast.study.census import Multipliers
from coralcast.study.rates import SizedFiles
from coralcast.study.section import (
    FIRST_YEAR,
    LAST_YEAR,
    Files,
    NonNegative,
    Positive,
    Section,
    Words,
    Year,
    short_form,
    yes_means,
)


class StartFile(Section):
    """A survey of sizes to start from."""

    file: Annotated[SizedFiles, Field(min_length=1)]
    """A row for each colony, with its `size`, and `taxon` as in the census."""
    year: Year
    """When the sizes were measured."""


class EmptyStart(Section):
    """No colonies at all."""

    empty: Year
    """The year in which the site is bare."""


StartChoice = Literal["last", "stable", "empty"] | Year | StartFile | EmptyStart

UNLIMITED: Final = "unlimited"
CEILING = 10
"""With no substrate, a community's cover stops at so many times the census's."""

_Recruits = Annotated[float, Field(ge=0, le=1e9)]
_Share = Annotated[float, Field(ge=0, le=1)]


class ByDegree(Section):
    """Survival and growth as slopes on degree heating weeks, in place of stress years."""

    beyond: Literal["hold", "extrapolate"] = "hold"
    """What the rates do in a year that is hotter than any interval of the census. Holding them at
    the hottest is optimistic."""


class RunSettings(Section):
    """How each population is carried forward."""

    until: Year = 2100
    """The last year."""
    trajectories: Annotated[int, Field(ge=1, le=100_000)] = 1000
    """How many futures are drawn for each scenario. With fewer than 40 there are no limits."""
    resample: bool = True
    """False holds the rates and the chance of stress at their estimates. Years still differ."""
    heat_can_help: bool = False
    """Whether a fitted gain from heat is projected. By default it counts as no effect."""
    larval_supply: _Recruits | dict[str, _Recruits] = 0.0
    """The recruits that come from elsewhere each year: for each group, or by name. They are added
    after each year's step, and no environment or action multiplies them."""
    recruits_from_elsewhere: _Share | dict[str, _Share] = 0.0
    """The share of the model's recruits that were no offspring of the population's own. It is taken
    out of the projections, and not of λ, so that a `larval_supply` does not count twice."""
    cover_percent: Annotated[float, Field(gt=0, lt=100)] | None = None
    """The share of the open substrate that the projected groups cover at the last census."""
    substrate_cm2: Positive | Literal["unlimited"] | None = None
    """The area that the groups share, at each level of `by`. It is that of the censused site, even
    with an empty start, as the rates hold at its crowding. With neither this nor `cover_percent`,
    cover stops at ten times the census's."""
    whole_colonies: bool = False
    """Whether to draw whole colonies too, for the risk of extinction."""
    by_degree: Annotated[ByDegree | None, yes_means({})] = None

    @model_validator(mode="after")
    def _space_is_said_once(self) -> Self:
        if self.cover_percent and self.substrate_cm2:
            raise ValueError("`cover_percent` and `substrate_cm2` both give the space. Keep one.")
        return self


class ProjectionSettings(RunSettings):
    """Where each population starts, and how it is carried forward."""

    start: StartChoice = "last"
    """The colonies alive at the last census, or in a census year; that cover spread over the stable
    sizes; a file of sizes; or none. A last census that no environment uses counts if it found the
    fates of half the colonies or more. An empty start has no λₛ, relative cover or risk of
    collapse."""
    at: dict[str, str] = {}
    """Header: the value of a covariate of `model.terms`, for kernels, λ and projections. By
    default, as the last census's colonies have it."""
    connectivity: Files = ()
    """Columns source, sink and share: of the larvae made at one site, those that reach another. A
    source's shares add up to 1 at most, and a site keeps only what its own row gives it. One that
    is never named keeps all its own. It needs `site` under `by`."""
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


MOST_OUTPLANTS = 10_000_000

Effort = Literal["colonies", "survival", "mortality", "growth", "recruitment", "storms"]


def _as_population(given: Any) -> Any:
    return given if isinstance(given, dict) else {"group": given}


class Outplanting(Section):
    """Colonies that are added each year."""

    group: str | None = None
    """A study with one group needs none."""
    colonies: Annotated[float, Field(ge=0, le=MOST_OUTPLANTS)]
    """How many are planted each year, after that year's step."""
    size_cm2: Annotated[float, Field(gt=0)]
    """The area of each."""
    first_year_loss: Annotated[float, Field(ge=0, le=1)] = 0
    """The share that is lost to the move, on top of the usual deaths."""
    rates_of: Annotated[
        dict[str, str], short_form(_as_population, lambda _: {"type": "string"})
    ] = {}
    """Whose vital rates they and their offspring have: a group, or `group` and `by` columns. They
    still count as the planted group."""
    cost: NonNegative | None = None
    """Of each colony, in any currency."""


class Reach(Section):
    """The populations that an action names. The census needs to know no more of it."""

    changed: tuple[str, ...] = ()
    planted: str | None = None
    """Empty for the study's only group."""
    rates_of: dict[str, str] = {}
    at: dict[str, tuple[str, ...]] = {}

    def plants(self, group: str) -> bool:
        return self.planted is not None and folded(self.planted) in ("", folded(group))

    def wanted_donor(self, name: PopulationName) -> PopulationName:
        """What `rates_of` leaves unsaid is as in the population that is planted."""
        at = tuple((column, self.rates_of.get(column, level)) for column, level in name.at)
        return PopulationName(self.rates_of.get("group", name.group), at)

    def donor_of(
        self, name: PopulationName, names: Iterable[PopulationName]
    ) -> PopulationName | None:
        """The one of `names` whose rates the outplants of a population have."""
        wanted = self.wanted_donor(name).parts
        alike = [each for each in names if [*map(folded, each.parts)] == [*map(folded, wanted)]]
        return max(alike, key=lambda each: each.parts == wanted, default=None)


class Goal(Section):
    """To hold the starting cover in `year`, with `probability`.

    The least effort is sought for each scenario and group: up to 10 million outplants a year, a
    factor from 1 up to 1,000 on survival, growth or recruitment, or one from 1 down to 0 on
    mortality or storms. The rest of the action stays as it is written. Where more effort can do
    harm, as on a full substrate, the answer reaches the goal but may not be the least.
    """

    effort: Annotated[Effort, Field(alias="for")] = "colonies"
    """The outplants a year, or the rate whose multiplier is sought."""
    year: Year
    """When the cover is to be at least the start's."""
    probability: Annotated[float, Field(gt=0, le=1)] = 0.5
    """The share of trajectories in which it is to be."""


class Action(Section):
    """Any mixture of outplanting, less heat and changed rates."""

    outplant: Outplanting | None = None
    cool_dhw: Annotated[float, Field(ge=0, le=100)] = 0
    """Taken from each year's degree heating weeks, by cooling or by tolerance. It needs
    `climate.sst` or `climate.dhw`."""
    tolerance_per_decade: Annotated[float, Field(ge=0, le=100)] = 0
    """The same, gained steadily through the action's years, and kept after them."""
    multiply: Multipliers = Multipliers()
    groups: Words = ()
    """Those whose heat and rates change. By default, all."""
    at: dict[str, Annotated[Words, Field(min_length=1)]] = {}
    """`by` column: the levels at which it is done. By default, all."""
    first: Annotated[Year | None, Field(alias="from")] = None
    """Its first year. By default, the projection's."""
    last: Annotated[Year | None, Field(alias="to")] = None
    """Its last year. By default, the projection's."""
    solve: Goal | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.first and self.last and self.first > self.last:
            raise ValueError(f"`from`, {self.first}, is after `to`, {self.last}. Swap them.")
        if self.solve and self.solve.effort == "colonies" and not self.outplant:
            raise ValueError(
                "`solve` seeks the least outplanting, and there is no `outplant`. Add it, or name "
                "a rate, as in `solve: {for: survival, year: 2050}`."
            )
        if self.solve and self.first and self.solve.year < self.first:
            raise ValueError("`solve.year` is before `from`. Give a later year.")
        if self.groups and self.outplant and not self._changes_years:
            raise ValueError("`groups` has no effect on outplanting. Set `outplant.group` instead.")
        return self

    @property
    def cools(self) -> bool:
        return bool(self.cool_dhw or self.tolerance_per_decade)

    @property
    def factors(self) -> dict[str, float]:
        return {rate: factor for rate, factor in self.multiply if factor != 1}

    @property
    def _changes_years(self) -> bool:
        return bool(self.cools or self.factors or (self.solve and self.solve.effort != "colonies"))

    def changes(self, group: str) -> bool:
        """Whether it bears on the group's heat or rates."""
        return self._changes_years and bool(not self.groups or spelled_as(group, self.groups))

    def is_done_at(self, name: PopulationName) -> bool:
        return all(spelled_as(name.levels[column], self.at[column]) for column in self.at)

    def plants(self, group: str) -> bool:
        return self.reach.plants(group)

    def touches(self, group: str) -> bool:
        return self.plants(group) or self.changes(group)

    @property
    def reach(self) -> Reach:
        if not (own := self.outplant):
            return Reach(changed=self.groups, at=self.at)
        return Reach(
            changed=self.groups, planted=own.group or "", rates_of=own.rates_of, at=self.at
        )

    def goal_for(self, group: str) -> Goal | None:
        """Its `solve`, if the effort that is sought bears on the group."""
        seeks_colonies = self.solve and self.solve.effort == "colonies"
        return self.solve if (self.plants if seeks_colonies else self.changes)(group) else None

    def years_among(self, years: Integers) -> int:
        """In how many of these it is done."""
        return int(
            ((years >= (self.first or FIRST_YEAR)) & (years <= (self.last or LAST_YEAR))).sum()
        )

    def with_effort(self, effort: Effort, amount: float) -> "Action":
        if effort != "colonies":
            rates = self.multiply.model_copy(update={effort: amount})
            return self.model_copy(update={"multiply": rates})
        assert self.outplant is not None
        planting = self.outplant.model_copy(update={"colonies": amount})
        return self.model_copy(update={"outplant": planting})

    @property
    def named_groups(self) -> dict[str, tuple[str, ...]]:
        named = {"groups": self.groups}
        if own := self.outplant:
            named["outplant.group"] = (own.group,) if own.group else ()
            named["outplant.rates_of"] = tuple(filter(None, [own.rates_of.get("group")]))
        return named


def _names_differ(actions: dict[str, Action]) -> dict[str, Action]:
    if len({folded(name) for name in actions} - {""}) < len(actions):
        raise ValueError("an action's name is empty, or is another's. Give each its own.")
    return actions


Actions = Annotated[dict[str, Action], Field(max_length=50), AfterValidator(_names_differ)]
