"""What every section of the study file shares."""

import re
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar
from urllib.parse import unquote, urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    model_validator,
)
from pydantic_core import PydanticCustomError

from coralcast.names import spelled_as

FORMAT_VERSION = 2
"""Of study files, and of all that a run stores."""

FIRST_YEAR = 1850
LAST_YEAR = 2300
# Far beyond any reef, and small enough for products and squares to stay finite.
_LARGEST_NUMBER = 1e30
_LONGEST_NAME = 150

Year = Annotated[int, Field(ge=FIRST_YEAR, le=LAST_YEAR)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
FigureFormat = Literal["pdf", "png", "csv"]
DateOrder = Literal["day_first", "month_first", "year_first"]


JsonSchema = dict[str, Any]
Reader = Callable[[Any], Any]

SHORT_FORMS: dict[Reader, Callable[[JsonSchema], JsonSchema]] = {}
"""For each reader of a short form, the schema of that form, from the schema of the full one."""


def short_form(read: Reader, schema: Callable[[JsonSchema], JsonSchema]) -> BeforeValidator:
    """Editors must know a shorter way to write a value too, or they would mark it as wrong."""
    SHORT_FORMS[read] = schema
    return BeforeValidator(read)


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


OneOrMany = short_form(_as_list, lambda many: many["items"])
Words = Annotated[tuple[str, ...], OneOrMany]


def yes_means(default: Any) -> BeforeValidator:
    """For a key that is off unless it is set, and for which a plain yes is enough."""

    def read(given: Any) -> Any:
        try:
            return default if TypeAdapter(bool).validate_python(given) else None
        except ValidationError:
            return given

    return short_form(read, lambda _: {"type": "boolean"})


class Section(BaseModel):
    """A frozen mapping of known keys."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        serialize_by_alias=True,
        # Each job needs only a few of the sections.
        defer_build=True,
    )

    bare_key: ClassVar[str] = ""
    """The key whose value may stand for the whole mapping."""

    @model_validator(mode="before")
    @classmethod
    def _from_bare_value(cls, value: Any) -> Any:
        return {cls.bare_key: value} if cls.bare_key and isinstance(value, str) else value

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, value: Any) -> Any:
        """Pydantic would refuse them too, but without the keys that would have been right."""
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in value if isinstance(value, dict) else ():
            if key not in known:
                raise PydanticCustomError("unknown_key", "unknown", {"key": key, "known": known})
        return value

    @model_validator(mode="after")
    def _numbers_are_in_range(self) -> Self:
        for key, value in self:
            for each in value if isinstance(value, tuple) else [value]:
                if isinstance(each, float) and abs(each) > _LARGEST_NUMBER:
                    cause = f"{each:g} is beyond the limit of ±{_LARGEST_NUMBER:g}"
                    raise fault_at((key,), f"{cause}. Check the number and its unit.")
        return self


class RowFilters(Section):
    """Rows are chosen by any header, before anything in them is interpreted."""

    drop: dict[str, Words] = {}
    """Header: values. A row with any of them is left out before anything in it is interpreted.
    Values match in any case."""
    keep: dict[str, Words] = {}
    """Header: values. A row is used only if it has one of them under each header."""


def web_address(address: str) -> str:
    """Its message does not repeat the address, which may hold a password."""
    try:
        parts = urlsplit(address := address.strip().replace(" ", "%20"))
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return address
    except ValueError:
        pass
    raise ValueError("this is not a web address. Start it with https:// or http://.")


def _sha256(text: str) -> str:
    if not re.fullmatch("[0-9a-f]{64}", text := text.lower().removeprefix("sha256:")):
        raise ValueError(
            "this is not a SHA-256 checksum, which has 64 digits and letters from a to f. "
            "Correct it; or leave it out, and the first fetch prints it."
        )
    return text


def _name_at(address: str) -> str:
    """One that is safe on any disk, and is no pattern."""
    last = unquote(urlsplit(address).path).rstrip("/").rpartition("/")[2]
    return re.sub(r"[^A-Za-z0-9_.()-]", "_", last)[-_LONGEST_NAME:].lstrip(".") or "file"


class FileEntry(RowFilters):
    """A path or a glob, relative to the study file, or an address.

    `{role}` in a path captures that role's value.
    """

    bare_key = "path"

    path: Annotated[str, Field(min_length=1)] = ""
    """A file, or a pattern such as `surveys/*.csv`. `{role}` takes that role's value from the
    file's name."""
    url: Annotated[str, AfterValidator(web_address)] | None = None
    """In place of `path`: an http or https address of one file. It is fetched once, into
    `downloads/files/` beside the study file. Messages, logs and results leave out any
    `name:password@` and all after a `?`."""
    sha256: Annotated[str, AfterValidator(_sha256)] | None = None
    """The checksum of the file at `url`. Without it, each run prints the line to add. A new
    checksum fetches the file again."""
    sheet: Words = ()
    """A workbook's sheets, or the data frames in a file of R's: names, patterns such as `*`, `20??`
    or `{date}`, and `!Summary` to leave one out. By default, the one that has the needed
    headers."""
    columns: dict[str, str] = {}
    """Role: header, for this file alone."""
    set: dict[str, str] = {}
    """Role: value, for a column that the file lacks."""

    @property
    def visit_labels(self) -> tuple[str, ...]:
        """What may stand for a date in its path or its sheets' names."""
        return ()

    @model_validator(mode="after")
    def _names_one_file(self) -> Self:
        """With a `url`, the `path` becomes the file's name."""
        name = _name_at(self.url) if self.url else self.path
        if not name:
            raise ValueError("it names no file. Give `path` or `url`.")
        if self.path not in ("", name):
            raise ValueError("it has both `path` and `url`. Keep one.")
        if re.match(r"\w\w+://", name):
            raise ValueError("an address stands where a path should. Write `{url: the address}`.")
        if self.sha256 and not self.url:
            raise ValueError("`sha256` has no effect without `url`. Remove it.")
        # The section is frozen, and pydantic takes no copy from a validator in `__init__`.
        self.__dict__["path"] = name
        return self


Files = Annotated[tuple[FileEntry, ...], OneOrMany]
Headers = str | Annotated[tuple[str, ...], Field(min_length=1)]
"""The header of a role, or those of its parts."""


def in_parts(columns: Mapping[str, Headers]) -> dict[str, str]:
    """A role for each header: `colony: [Plot, Tag]` is `colony (1)` and, last, `colony`."""
    parts: dict[str, str] = {}
    for role, headers in columns.items():
        *first, last = [headers] if isinstance(headers, str) else headers
        parts |= {f"{role} ({at})": header for at, header in enumerate(first, 1)} | {role: last}
    return parts


def whole_role(part: str) -> str:
    """The role that one of `in_parts` belongs to."""
    return re.sub(r" \([0-9]+\)$", "", part)


def fault_at(keys: tuple[str, ...], message: str) -> ValidationError:
    """For a check of the whole study to raise, so that the message has the line of one key."""
    return ValidationError.from_exception_data(
        "study", [{"type": "value_error", "loc": keys, "input": None, "ctx": {"error": message}}]
    )


def require_rising(values: tuple[float, ...], key: str) -> None:
    if any(later <= earlier for earlier, later in pairwise(values)):
        raise ValueError(f"`{key}` does not rise. List its values from the smallest, each once.")


Value = TypeVar("Value")


def of_group(setting: Value | dict[str, Value], group: str, default: Value) -> Value:
    """A setting that is one value for all groups, or a value for some of them by name."""
    if not isinstance(setting, dict):
        return setting
    name = spelled_as(group, setting)
    return default if name is None else setting[name]


# What sizes are called wherever people read of them. Columns and keys keep their names.


class SizeWords(Section):
    """In lower case, as within a sentence."""

    size: str
    unit: str
    total: str
    """The sum of the colonies' sizes."""
    notice: str = ""
    """For the top of the report and the notes, where the columns' names would mislead."""

    def with_unit(self, label: str) -> str:
        return f"{label} ({self.unit})"


AREA = SizeWords(size="area", unit="cm²", total="cover")
HEIGHT = SizeWords(
    size="height",
    unit="cm",
    total="total height",
    notice=(
        "Sizes are heights in cm, also in the columns and keys whose names end in _cm2. "
        "Cover, in any table or message, is total height: the sum of the colonies' heights."
    ),
)
