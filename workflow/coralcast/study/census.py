"""The study's `census` section."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from coralcast.errors import listed, suggestion
from coralcast.names import folded, folded_header
from coralcast.study.layouts import LAYOUTS, NAMING_ROLES, LayoutName
from coralcast.study.section import (
    DateOrder,
    FileEntry,
    Files,
    OneOrMany,
    Positive,
    RowFilters,
    Section,
    Words,
    short_form,
)
from coralcast.study.size_words import AREA, HEIGHT, SizeWords


class SizeSettings(Section):
    """What the numbers in a size column are."""

    measure: Literal["area", "diameter", "length_width", "height"] = "area"
    """A diameter gives a circle, and a length by a width an ellipse. A height stays a height."""
    unit: Literal["mm2", "cm2", "m2", "mm", "cm", "m"] = "cm2"
    """Of the numbers in the file."""
    logged: Literal["ln", "log10"] | None = None
    """Set it if the file holds logarithms."""

    @property
    def words(self) -> SizeWords:
        return HEIGHT if self.measure == "height" else AREA

    @model_validator(mode="after")
    def _unit_suits_measure(self) -> Self:
        if self.unit.endswith("2") != (self.measure == "area"):
            raise ValueError(
                f"{self.unit} is not a unit of {self.measure}. "
                "Use mm2, cm2 or m2 with `measure: area`, and mm, cm or m with any other measure."
            )
        return self


class FateCodes(Section):
    """Codes in the fate column, beyond the usual words."""

    alive: Words = ()
    """Found alive."""
    dead: Words = ()
    """Found dead."""
    unknown: Words = ()
    """Searched for and not found."""
    unmeasured: Words = ()
    """Alive, with no usable size."""
    recruit: Words = ()
    """New, and settled since the last visit."""
    outplanted: Words = ()
    """New, and put there by people."""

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
    """That size."""


def _as_visits(visits: Any) -> Any:
    """A visit may be a date object, and its columns just the header of its sizes."""
    if not isinstance(visits, dict):
        return visits
    return {
        str(date): {"size": columns} if isinstance(columns, str | int) else columns
        for date, columns in visits.items()
    }


_OF_TEXT = {"type": "object", "additionalProperties": {"type": ["string", "number", "object"]}}


class ReadingSettings(RowFilters):
    """How to read survey files. The census sets these for all, and a file for itself."""

    layout: LayoutName = "long"
    """What a row of the file is."""
    columns: dict[str, str] = {}
    """Role: header. A header that is already the role's name needs no line."""
    visits: Annotated[dict[str, dict[str, str]], short_form(_as_visits, lambda _: _OF_TEXT)] = {}
    """For the wide layout. Date: that visit's columns, as `role: header`."""
    interval_years: Annotated[float, Field(gt=0, le=50)] = 1
    """The length of a transition that has no `date_next`."""
    date_order: DateOrder | None = None
    """Needed only where the column cannot tell."""
    size: SizeSettings = SizeSettings()
    fates: FateCodes = FateCodes()
    tags_unique_within: Literal["site", "study", "plot"] = "site"
    """Where one tag means one colony."""
    absent: Literal["unknown", "dead"] = "unknown"
    """What became of a colony that has neither a size nor a fate at the next visit."""
    zero_size: Literal["error", "dead", "unmeasured"] = "error"
    """What a size of zero means."""
    repeats: Literal["error", "sum", "mean", "drop"] = "error"
    """What to do with several rows for one colony and visit. `drop` leaves out all copies."""
    newcomers: Literal["tagged", "recruit"] | RecruitsBySize | None = None
    """What a new colony is, when the file does not mark it as a recruit."""
    followed: Annotated[float, Field(gt=0, le=1)] = 1
    """The share of the plots' coral that was tagged."""

    @property
    def roles(self) -> tuple[str, ...]:
        return LAYOUTS[self.layout].roles(self.size.measure)


class CensusFile(FileEntry, ReadingSettings):
    """A survey file. Within a census, it holds the census's keys as well as its own."""


class CensusSettings(ReadingSettings):
    """The survey files, and how to read them."""

    files: Annotated[tuple[CensusFile, ...], OneOrMany, Field(min_length=1)]
    """The survey files."""
    effort: Files = ()
    """The plots that were searched at each visit: columns plot, date, and site if there are any."""

    def role_of(self, name: str) -> str:
        """The naming role that a study means by a role or a header; else that header itself."""
        roles = {folded_header(self.columns.get(role, role)): role for role in NAMING_ROLES}
        return (roles | {role: role for role in NAMING_ROLES}).get(folded_header(name), name)

    @property
    def measures_height(self) -> bool:
        """Height then stands in for area, in every size and in cover."""
        return self.files[0].size.measure == "height"

    @field_validator("files")
    @classmethod
    def _inherit(cls, files: tuple[CensusFile, ...], info: ValidationInfo) -> Any:
        shared = ReadingSettings.model_construct(**info.data)
        return tuple(_with_shared_keys(file, shared) for file in files)

    @model_validator(mode="after")
    def _keys_suit_layouts(self) -> Self:
        every: list[ReadingSettings] = [self, *self.files]
        for role in self.columns:
            if not any(role in each.roles for each in every):
                raise ValueError(_not_a_role(role, self))
        for key, layouts in _ONLY_FOR.items():
            for each in every:
                users = every[1:] if each is self else [each]
                given = getattr(each, key) != ReadingSettings.model_fields[key].default
                if given and not any(file.layout in layouts for file in users):
                    raise ValueError(
                        f"`{key}` has no effect on the {users[0].layout} layout. "
                        f"Remove it, or set `layout: {layouts[0]}`."
                    )
        if any(file.layout == "wide" and not file.visits for file in self.files):
            raise ValueError(
                "the wide layout needs `visits`. Give each visit's date and its columns, as in "
                "`visits: {2015: {size: Area15}, 2018: {size: Area18, fate: Alive18}}`."
            )
        if len({file.size.measure == "height" for file in self.files}) > 1:
            raise ValueError(
                "some files have heights and others do not, and a height gives no area. "
                "Make a study of each kind."
            )
        return self


_ONLY_FOR = {
    "visits": ("wide",),
    "interval_years": ("transitions", "taglab"),
    "repeats": ("long", "wide", "transitions"),
}


def _with_shared_keys(file: CensusFile, shared: ReadingSettings) -> CensusFile:
    """A file's own key replaces the census's, but its mappings of names add to those."""
    own = {key: getattr(file, key) for key in file.model_fields_set}
    layout = own.get("layout", shared.layout)
    inherited = {key: value for key, value in shared if layout in _ONLY_FOR.get(key, [layout])}
    roles = file.model_copy(update=inherited | own).roles
    columns = {
        role: header
        for role, header in shared.columns.items()
        if role in roles and role not in file.set and f"{{{role}}}" not in _patterns(file)
    }
    recoded = {folded(code) for _, codes in file.fates for code in codes}
    fates = {
        fate: (*getattr(file.fates, fate), *(code for code in codes if folded(code) not in recoded))
        for fate, codes in shared.fates
    }
    merged = {
        "columns": columns | file.columns,
        "fates": FateCodes(**fates),
        "drop": shared.drop | file.drop,
        "keep": shared.keep | file.keep,
    }
    return file.model_copy(update=inherited | own | merged)


def _patterns(file: FileEntry) -> str:
    return " ".join([file.path, *file.sheet])


def _not_a_role(role: str, settings: ReadingSettings) -> str:
    layouts = [name for name, each in LAYOUTS.items() if role in each.roles(settings.size.measure)]
    hint = suggestion(role, settings.roles)
    if settings.layout == "wide" and role in LAYOUTS["long"].roles(settings.size.measure):
        hint = "It goes under `visits`. "
    elif layouts:
        hint = f"It needs `layout: {layouts[0]}`. "
    elif role.startswith(("length", "width")):
        hint = "It needs `size: {measure: length_width, unit: …}`. "
    return (
        f"'{role}', under `columns`, is not a role of the {settings.layout} layout. "
        f"{hint}Write `role: header`, with a role from {listed(settings.roles)}."
    )
