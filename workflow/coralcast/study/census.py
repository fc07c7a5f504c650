"""The study's `census` section, and the keys that sort its taxa into groups."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from coralcast.errors import listed, suggestion
from coralcast.names import ASSEMBLAGE, folded
from coralcast.study.section import DateOrder, Files, Positive, Section, Words

ROLES = {
    "long": ("colony", "taxon", "site", "plot", "date", "size", "fate", "parent"),
    "transitions": (
        *("colony", "taxon", "site", "plot", "date", "date_next", "size", "size_next", "fate"),
    ),
}


class SizeSettings(Section):
    """What the numbers in a size column are."""

    measure: Literal["area", "diameter"] = "area"
    """A diameter becomes the area of a circle."""
    unit: Literal["mm2", "cm2", "m2", "mm", "cm", "m"] = "cm2"
    logged: Literal["ln", "log10"] | None = None
    """Set it if the file holds logarithms."""

    @model_validator(mode="after")
    def _unit_suits_measure(self) -> Self:
        if self.unit.endswith("2") != (self.measure == "area"):
            raise ValueError(
                f"{self.unit} is not a unit of {self.measure}. "
                "Use mm2, cm2 or m2 with `measure: area`, and mm, cm or m with `measure: diameter`."
            )
        return self


class FateCodes(Section):
    """Codes in the fate column, beyond the usual words."""

    alive: Words = ()
    dead: Words = ()
    unknown: Words = ()
    """Searched for and not found."""
    unmeasured: Words = ()
    """Alive, with no usable size."""
    recruit: Words = ()
    outplanted: Words = ()

    @model_validator(mode="after")
    def _one_meaning_a_code(self) -> Self:
        meanings: dict[str, str] = {}
        for fate, codes in self:
            for code in codes:
                if (other := meanings.setdefault(folded(code), fate)) != fate:
                    raise ValueError(f"'{code}' is both {other} and {fate}. List it once.")
        return self


class RecruitsBySize(Section):
    """Newcomers below a size are recruits, and the others newly tagged."""

    recruit_below_cm2: Positive


class CensusSettings(Section):
    """The survey files, and how to read them."""

    files: Annotated[Files, Field(min_length=1)]
    layout: Literal["long", "transitions"] = "long"
    """`long` has a row for each colony and visit; `transitions`, for each colony and interval."""
    columns: dict[str, str] = {}
    """Role: header. A header that is already the role's name needs no line."""
    interval_years: Annotated[float, Field(gt=0, le=50)] = 1
    """The length of a transition that has no `date_next`."""
    date_order: DateOrder | None = None
    """Needed only where the column cannot tell."""
    size: SizeSettings = SizeSettings()
    fates: FateCodes = FateCodes()
    tags_unique_within: Literal["site", "study", "plot"] = "site"
    absent: Literal["unknown", "dead"] = "unknown"
    """What became of a colony that has neither a size nor a fate at the next visit."""
    zero_size: Literal["error", "dead", "unmeasured"] = "error"
    newcomers: Literal["tagged", "recruit"] | RecruitsBySize | None = None
    """What a new colony is, when the file does not mark it as a recruit."""
    followed: Annotated[float, Field(gt=0, le=1)] = 1
    """The share of the plots' coral that was tagged."""

    @model_validator(mode="after")
    def _roles_suit_layout(self) -> Self:
        if self.layout == "long" and self.interval_years != 1:
            raise ValueError("interval_years has no effect on the long layout. Remove it.")
        roles = ROLES[self.layout]
        for role in self.columns:
            if role not in roles:
                layouts = [layout for layout, theirs in ROLES.items() if role in theirs]
                hint = f"It needs `layout: {layouts[0]}`. " if layouts else suggestion(role, roles)
                raise ValueError(
                    f"'{role}', under `columns`, is not a role of the {self.layout} layout. "
                    f"{hint}Write `role: header`, with a role from {listed(roles)}."
                )
        return self


class Grouping(Section):
    """Which taxa make each group."""

    groups: dict[str, Words] = {}
    """Name: its taxa or genera. By default each taxon is a group."""
    exclude: Words = ()
    """Taxa or genera to leave out."""

    @model_validator(mode="after")
    def _groups_are_distinct(self) -> Self:
        owners: dict[str, str] = {}
        for group, taxa in self.groups.items():
            if folded(group) in (ASSEMBLAGE, ""):
                raise ValueError(
                    f"'{group}', under `groups`, cannot name a group, as results use "
                    f"'{ASSEMBLAGE}' for the whole assemblage. Choose another name."
                )
            if not taxa:
                raise ValueError(f"group '{group}' has no taxa. List them, or remove the group.")
            for taxon in taxa:
                if (other := owners.setdefault(folded(taxon), group)) != group:
                    raise ValueError(
                        f"'{taxon}', under `groups`, is in both '{other}' and '{group}'. "
                        "List it once, or its cover would count twice."
                    )
        return self
