"""The study's `census`, `groups` and `environments`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)

from coralcast.errors import listed, suggestion
from coralcast.names import ASSEMBLAGE, NORMAL, STRESS, folded, folded_header
from coralcast.study.section import (
    AREA,
    HEIGHT,
    DateOrder,
    FileEntry,
    Files,
    Headers,
    OneOrMany,
    Positive,
    RowFilters,
    Section,
    SizeWords,
    Words,
    Year,
    in_parts,
    short_form,
)

# The layouts of survey file, and the roles that their columns play.

LayoutName = Literal["long", "wide", "transitions", "patches", "taglab"]

NAMING_ROLES = ("colony", "taxon", "site", "plot")
TISSUE_ROLES = ("percent_live", "percent_dead")
_TISSUE_NEXT = tuple(f"{role}_next" for role in TISSUE_ROLES)
_IN_SEVERAL_COLUMNS = ("colony", "percent_dead", "percent_dead_next")


@dataclass(frozen=True)
class Layout:
    required: tuple[str, ...]
    optional: tuple[str, ...]
    headers: dict[str, str] = field(default_factory=dict)
    """Role: header, where the program that writes the file has its own name for it."""

    def roles(self, measure: str) -> tuple[str, ...]:
        return with_measure((*self.required, *self.optional), measure)


LAYOUTS: dict[str, Layout] = {
    "long": Layout(
        ("colony", "date", "size"), ("taxon", "site", "plot", "fate", "parent", *TISSUE_ROLES)
    ),
    "wide": Layout(("colony",), ("taxon", "site", "plot", "parent")),
    "transitions": Layout(
        ("size", "size_next"),
        (*NAMING_ROLES, "date", "date_next", "fate", *TISSUE_ROLES, *_TISSUE_NEXT),
    ),
    "patches": Layout(("patch", "date", "size"), (*NAMING_ROLES, "previous", "next")),
    "taglab": Layout(
        ("patch", "patch_next", "size", "size_next"),
        (*NAMING_ROLES, "date", "date_next", "fate"),
        {
            **{"patch": "Blob1", "patch_next": "Blob2", "size": "Area1", "size_next": "Area2"},
            **{"colony": "Genet", "taxon": "Class", "fate": "Action"},
        },
    ),
}
VISIT = Layout(("size",), ("fate", "date", *TISSUE_ROLES))
"""The columns of one visit in the wide layout."""


def with_measure(roles: tuple[str, ...], measure: str) -> tuple[str, ...]:
    """Where a size is a length by a width, those two roles stand in for it."""
    parts = ("length", "width") if measure == "length_width" else ("size",)
    return tuple(dict.fromkeys(role.replace("size", part) for role in roles for part in parts))


# The study's `census` section.

WITH_DEFAULTS = "with defaults"
IN_CM = {"mm": 0.1, "cm": 1.0, "m": 100.0, "mm2": 0.01, "cm2": 1.0, "m2": 10_000.0}
"""Each unit of size, in cm or cm²."""


class SizeSettings(Section):
    """What the numbers in a size column are. A header that belies a default stops the run."""

    measure: Literal["area", "diameter", "length_width", "height"] = "area"
    """A diameter gives a circle, and a length by a width an ellipse. A height stands in for area:
    keys and columns that end in `_cm2` are then in cm, and cover is total height."""
    unit: Literal["mm2", "cm2", "m2", "mm", "cm", "m"] = "cm2"
    """Of the numbers in the file."""
    logged: Literal["ln", "log10"] | None = None
    """Set it if the file holds logarithms."""

    @property
    def words(self) -> SizeWords:
        return HEIGHT if self.measure == "height" else AREA

    @model_serializer(mode="wrap")
    def _as_stated(self, dump: SerializerFunctionWrapHandler, info: SerializationInfo) -> Any:
        """A job must still be able to tell a stated key from a default. A record shows them all."""
        if info.context == WITH_DEFAULTS:
            return dump(self)
        return {key: value for key, value in self if key in self.model_fields_set}

    @model_validator(mode="after")
    def _unit_suits_measure(self) -> Self:
        if self.unit.endswith("2") != (self.measure == "area"):
            raise ValueError(
                f"{self.unit} is not a unit of {self.measure}. "
                "Use mm2, cm2 or m2 with `measure: area`, and mm, cm or m with any other measure."
            )
        return self


class FateCodes(Section):
    """Codes in the fate column, beyond the usual words. A code may also stand in place of a size,
    as `999` might. An empty cell is written as two quotes."""

    alive: Words = ()
    """Found alive. The usual words are alive, live, living, survived, survivor, yes, true and 1."""
    dead: Words = ()
    """Found dead. The usual words are dead, died, death, mortality, mort, no, false and 0."""
    unknown: Words = ()
    """Searched for and not found. The usual words are unknown, not found, missing and lost."""
    unmeasured: Words = ()
    """Alive, with no usable size. The usual words are unmeasured and not measured."""
    recruit: Words = ()
    """New, and settled since the last visit. The usual words are recruit, recruited, recruitment
    and new recruit."""
    outplanted: Words = ()
    """New, and put there by people, so no recruit. The usual words are outplant and outplanted."""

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


def _as_typed(dates: Any) -> Any:
    """A date may be a date object."""
    return {label: str(date) for label, date in dates.items()} if isinstance(dates, dict) else dates


def _check_columns(columns: dict[str, Headers]) -> dict[str, Headers]:
    for role, headers in columns.items():
        if isinstance(headers, str):
            continue
        if len(headers) > 1 and role not in _IN_SEVERAL_COLUMNS:
            raise ValueError(
                f"{role} has several headers, as only {listed(_IN_SEVERAL_COLUMNS)} may. Name one."
            )
        if len(set(map(folded_header, headers))) < len(headers):
            raise ValueError(f"{role} has one header twice. List each once.")
    for live, dead in (TISSUE_ROLES, _TISSUE_NEXT):
        if live in columns and dead in columns:
            raise ValueError(f"it has both {live} and {dead}. Keep one: it gives the other.")
    return columns


Columns = Annotated[dict[str, Headers], AfterValidator(_check_columns)]
YearsOf = Literal["censuses", "visits"]
Vanished = Literal["dead", "not_searched"]
_OF_TEXT = {"type": "object", "additionalProperties": {"type": ["string", "number", "object"]}}


class ReadingSettings(RowFilters):
    """How to read survey files. The census sets these for all, and a file for itself."""

    layout: LayoutName = "long"
    """What a row of the file is: a colony at a visit, a colony with columns for each visit, a
    colony over an interval, a patch at a visit, or one of TagLab's matches or genets."""
    columns: Columns = {}
    """Role: header. A header that is already the role's name needs no line. `colony` may list
    several that make the tag together, and `percent_dead` several to sum."""
    visits: Annotated[dict[str, Columns], short_form(_as_visits, lambda _: _OF_TEXT)] = {}
    """For the wide layout. Date: the header of that visit's sizes, or its columns as `role:
    header`. Date all the visits by their year alone, or all in full. A site whose cells are all
    empty at a visit was not visited then."""
    visit_dates: Annotated[dict[str, str], BeforeValidator(_as_typed)] = {}
    """Label: date, for visits that go by names such as T0. A label may then stand wherever a date
    may. If its date differs between sites, `join` a table of the dates."""
    interval_years: Annotated[float, Field(gt=0, le=50)] = 1
    """The length of a transition that has no `date_next`."""
    date_order: DateOrder | None = None
    """Needed only where the column cannot tell."""
    size: SizeSettings = SizeSettings()
    living_area: bool = False
    """Whether a colony's size is its area times the share of it that is alive. Other files of sizes
    stay as they are, so give those as living areas."""
    fractions: bool | None = None
    """Whether live or dead tissue is written from 0 to 1. Needed only where it cannot be told."""
    fates: FateCodes = FateCodes()
    tags_unique_within: Literal["site", "study", "plot"] = "site"
    """Where one tag means one colony."""
    absent: Literal["unknown", "dead"] | None = None
    """What became of a colony that has neither a size nor a fate at the next visit. By default
    that is unknown; a census in which many are absent and none is dead must say."""
    vanished: Vanished | dict[str, Vanished] | None = None
    """What happened where a whole taxon or plot is absent or zero at once: for all
    such cases, or for each by the name that its message gives."""
    zero_size: Literal["error", "dead", "unmeasured"] = "error"
    """What a size of zero means, once the colony has been seen. Before that, it was not there
    yet."""
    repeats: Literal["error", "sum", "mean", "drop"] = "error"
    """What several rows for one colony and visit are: its patches, whose areas are summed; repeated
    measurements, to be averaged; or not to be trusted, so that all are dropped. In summed
    transitions, a size that rows share at one end is a patch that split or fused, and counts
    once."""
    newcomers: Literal["tagged", "recruit"] | RecruitsBySize | None = None
    """What a colony is that appears after its site's first visit with no mark as a recruit. A study
    must say, unless its census marks recruits or its recruitment is given: they then count as
    tagged."""
    followed: Annotated[float, Field(gt=0, le=1)] = 1
    """The share of the group's coral that was tagged, in the plots where recruits were counted.
    Only that share of the recruits is credited to the tagged colonies."""

    @property
    def roles(self) -> tuple[str, ...]:
        return LAYOUTS[self.layout].roles(self.size.measure)

    @property
    def tissue_headers(self) -> list[str]:
        """Those that the study names."""
        places = map(in_parts, [self.columns, *self.visits.values()])
        return [own[role] for own in places for role in own if role.startswith(TISSUE_ROLES)]

    @property
    def visit_headers(self) -> list[str]:
        return [name for columns in self.visits.values() for name in in_parts(columns).values()]


class CensusFile(FileEntry, ReadingSettings):
    """A survey file. Within a census, it holds the census's keys as well as its own."""

    columns: Columns = {}  # type: ignore[assignment]
    """Role: header, for this file alone."""

    @property
    def visit_labels(self) -> tuple[str, ...]:
        return tuple(self.visit_dates)


class Join(FileEntry):
    """A table of species, plots or treatments, whose columns every survey file gains."""

    bare_key = ""

    by: Annotated[Words, Field(min_length=1)]
    """The headers by which rows match. If this table has one under another, use `columns`."""


class CensusSettings(ReadingSettings):
    """The survey files, and how to read them."""

    files: Annotated[tuple[CensusFile, ...], OneOrMany, Field(min_length=1)]
    """The survey files. A file's own keys replace the census's, except that `columns`, `fates`,
    `drop` and `keep` add to them."""
    join: Annotated[tuple[Join, ...], OneOrMany] = ()
    """Side tables, whose columns each survey row gains before anything else is read. Each may match
    by a column that an earlier one gives. A column that both tables have fills the survey's empty
    cells."""
    effort: Files = ()
    """What was searched at each visit: columns date, site if there are any, and one or more of
    plot, taxon and area_searched. A date matches a survey within three months, or by its year if
    either is a bare year. An area of 0 is no search."""
    years_of: YearsOf | None = None
    """With several visits a year: whether an environment's `years` are those in which a year from
    census to census starts, or each interval between visits. It is asked for if they differ."""

    def role_of(self, name: str) -> str:
        """The naming role that a study means by a role or a header; else that header itself."""
        columns = in_parts(self.columns)
        roles = {
            folded_header(columns.get(role, role)): role
            for role in NAMING_ROLES
            if f"{role} (1)" not in columns
        }
        return (roles | {role: role for role in NAMING_ROLES}).get(folded_header(name), name)

    @property
    def unit_headers(self) -> list[str]:
        """Those that may name tanks or frames: the first parts of a tag, and side tables' keys."""
        tags = [each.columns.get("colony", "") for each in self.files]
        first = [() if isinstance(each, str) else each[:-1] for each in tags]
        keys = [each.by[0] for each in self.join if len(each.by) == 1]
        return [*(name for name in first[0] if all(name in own for own in first)), *keys]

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
        if self.measures_height and any(file.living_area for file in self.files):
            raise ValueError("`living_area` needs areas, and the sizes are heights. Remove it.")
        return self


_ONLY_FOR = {
    "visits": ("wide",),
    "interval_years": ("transitions", "taglab"),
    "repeats": ("long", "wide", "transitions"),
    "living_area": ("long", "wide", "transitions"),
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
        if role in roles
        and role not in file.set
        and f"{{{role}}}" not in _patterns(file)
        # A file may count live tissue where the others count dead.
        and role.replace("live", "dead")
        not in (its.replace("live", "dead") for its in file.columns)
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
        "visit_dates": shared.visit_dates | file.visit_dates,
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


# The keys that sort a census's taxa into groups.


class Grouping(Section):
    """Which taxa make each group."""

    groups: dict[str, Words] = {}
    """Name: its taxa or genera, in any case. A whole taxon decides before its genus. By default
    each taxon is a group; with no taxa there is one, named `population`."""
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


# The study's `environments`: the kinds of year, each with vital rates of its own.

LARGEST_FACTOR = 1000

Factor = Annotated[float, Field(ge=0, le=LARGEST_FACTOR)]


class Multipliers(Section):
    """Factors on the vital rates. A probability is capped at 1."""

    survival: Factor = 1
    """Scales the chance of surviving, and so the parents' recruits too. It takes the same share
    from every size."""
    mortality: Factor = 1
    """Scales the chance of dying, and so acts most on the sizes that die most."""
    growth: Factor = 1
    """Scales the expected gain in area, and leaves expected losses alone."""
    fission: Factor = 1
    """Scales the chance of splitting."""
    recruitment: Factor = 1
    """Scales the number of recruits."""
    storms: Factor = 1
    """Scales the speed of the water, in a model that has storms."""


Chance = Annotated[float, Field(ge=0, le=1)]
Probability = Chance | Annotated[dict[Year, Chance], Field(min_length=1)]

_MOST_EVENTS = 4


class Environment(Section):
    """Fitted to some intervals of the census, or made from another environment."""

    years: Annotated[tuple[Year, ...], OneOrMany] = ()
    """The years in which its intervals start. One environment may have none, and takes the rest, as
    `normal` does if it is not listed. An interval that two claim is an error."""
    where: dict[str, Annotated[Words, Field(min_length=1)]] = {}
    """Header: values. Its intervals start on rows that have one of them under each header."""
    observed: bool = False
    """Its intervals are those in which the observed DHW reached `climate.stress_dhw`."""
    like: str | None = None
    """The fitted environment that this one is made from."""
    multiply: Multipliers = Multipliers()
    probability: Probability | None = None
    """Makes it an event, which strikes all sites at once: its chance in each projected year. Or
    year: chance, interpolated between those years and held beyond them. A study may have four
    events, and `stress` can be one only if there is no future climate."""

    @property
    def takes_the_rest(self) -> bool:
        return not (self.years or self.where or self.observed)

    @model_validator(mode="after")
    def _fitted_or_made(self) -> Self:
        if not self.takes_the_rest and self.like is not None:
            key = "years" if self.years else "where" if self.where else "observed"
            raise ValueError(
                f"it has both `{key}` and `like`. Keep `{key}` to fit it to the census, "
                "or `like` to make it from another environment."
            )
        return self


def fitted_environments(environments: Mapping[str, Environment]) -> dict[str, Environment]:
    """Those that are fitted to the census."""
    return {name: each for name, each in environments.items() if each.like is None}


def events_of(environments: Mapping[str, Environment]) -> dict[str, Probability]:
    """The chance of each that is an event."""
    chances = {name: each.probability for name, each in environments.items()}
    return {name: chance for name, chance in chances.items() if chance is not None}


def _by_observed_heat(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    if given != "observed":
        raise ValueError(
            f"'{given}' is not understood. Write `observed`, or list the environments."
        )
    return {STRESS: {"observed": True}}


def _check(given: dict[str, Environment]) -> dict[str, Environment]:
    for name in given:
        if name != folded(name) in (NORMAL, STRESS):
            raise ValueError(f"projections look for '{folded(name)}', not '{name}'. Spell it so.")
    environments = {NORMAL: Environment()} | given
    fitted = fitted_environments(environments)
    if environments[NORMAL].probability is not None:
        raise ValueError(f"{NORMAL} years are all that have no event. Remove their `probability`.")
    if len(events_of(environments)) > _MOST_EVENTS:
        raise ValueError(f"over {_MOST_EVENTS} have a `probability`. Keep the most important.")
    for name, each in environments.items():
        if each.like is not None and each.like not in fitted:
            raise ValueError(
                f"'{name}' is like '{each.like}', which is not fitted to the census. "
                f"Choose from: {listed(fitted) or 'none; give one of them `years`'}."
            )
    if len(rest := [name for name, each in fitted.items() if each.takes_the_rest]) > 1:
        raise ValueError(
            f"only one environment can take the remaining intervals, but {listed(rest)} all "
            "lack `years`. Give each its `years` or `where`, or make it `like` another."
        )
    owners: dict[int, str] = {}
    for name, each in fitted.items():
        for year in () if each.where or each.observed else each.years:
            if (other := owners.setdefault(year, name)) != name:
                raise ValueError(f"{year} is in both '{other}' and '{name}'. List it once.")
    return environments


Environments = Annotated[
    dict[str, Environment],
    short_form(_by_observed_heat, lambda _: {"const": "observed"}),
    AfterValidator(_check),
    Field(validate_default=True),
]
