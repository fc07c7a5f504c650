"""What every section of the study file shares."""

from collections.abc import Callable
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, TypeVar

from pydantic import (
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

FORMAT_VERSION = 1
"""Of study files, and of all that a run stores."""

FIRST_YEAR = 1850
LAST_YEAR = 2300

Year = Annotated[int, Field(ge=FIRST_YEAR, le=LAST_YEAR)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
DateOrder = Literal["day_first", "month_first"]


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


class RowFilters(Section):
    """Rows are chosen by any header, before anything in them is interpreted."""

    drop: dict[str, Words] = {}
    """Header: values. A row with any of them is left out."""
    keep: dict[str, Words] = {}
    """Header: values. A row is used only if it has one of them under each header."""


class FileEntry(RowFilters):
    """A path or a glob, relative to the study file. `{role}` in it captures that role's value."""

    bare_key = "path"

    path: Annotated[str, Field(min_length=1)]
    """A file, or a pattern."""
    sheet: Words = ()
    """A workbook's sheets, by name or by a pattern such as `{date}`."""
    columns: dict[str, str] = {}
    """Role: header, for this file alone."""
    set: dict[str, str] = {}
    """Role: value, for a column that the file lacks."""


Files = Annotated[tuple[FileEntry, ...], OneOrMany]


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
