"""Reading a study file: its YAML, its settings, its table of sites and the files that it names."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from coralcast.errors import InputError, listed, shortened, suggestion
from coralcast.io.sources import Source, find_sources, is_netcdf
from coralcast.io.tables import Table, read_table
from coralcast.names import folded, folded_header, natural_order
from coralcast.study.climate import (
    COOLEST_MMM_C,
    GIVE_THE_SITE,
    WARMEST_MMM_C,
    ClimateSettings,
    Reef,
    Site,
)
from coralcast.study.load import Study
from coralcast.study.projection import StartFile
from coralcast.study.schema import StudySettings
from coralcast.study.section import AREA, FileEntry
from coralcast.study.simulation import Truth

Location = tuple[str | int, ...]
Schema = TypeVar("Schema", bound=BaseModel)
MARK = "# CHECK:"
"""Starts the comment in which a drafted study asks its user a question."""

_MOST_BYTES = 1_000_000
_MOST_VALUES = 100_000
_DEEPEST = 20


@dataclass(frozen=True)
class Document:
    """Nested dicts and lists of text, and the line of each key and item."""

    content: Any
    lines: dict[Location, int]


def read_yaml(path: Path) -> Document:
    """A YAML file in which every scalar stays text, so that `no`, `007` and `1e5` are as typed.

    A key with no value is an empty mapping, and one set to `null` is left out.
    """
    text = _read_text(path)
    try:
        root = yaml.compose(text, Loader=yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f"{path.name}, line {mark.line + 1}" if mark else path.name
        remedy = (
            "Indent with spaces, not tabs; close each bracket; and put quotes round text "
            "that holds a colon, a brace or a leading *."
        )
        if "\xa0" in text:
            remedy += " The file has no-break spaces, as text from a web page does: retype them."
        raise InputError(place, f"this is not valid YAML: {error.problem}.", remedy) from None
    except (ValueError, OverflowError):
        cause = "a backslash between double quotes stands for no character."
        raise InputError(path.name, cause, "Put that text in single quotes.") from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(path.name, "this is not a YAML file.", "Save it as plain text.") from None
    lines: dict[Location, int] = {}
    content = {} if root is None else _plain(root, (), lines, path.name)
    if _characters(content) > _MOST_BYTES:
        cause = f"it expands to over {_MOST_BYTES:,} characters, the limit."
        raise InputError(path.name, cause, "Remove the aliases that repeat a long value.")
    return Document(content, lines)


def _characters(content: Any) -> int:
    if isinstance(content, str):
        return len(content)
    return sum(map(_characters, content.items() if isinstance(content, dict) else content))


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(_MOST_BYTES + 1)
    except OSError as error:
        cause = f"it cannot be read ({error.strerror})."
        raise InputError(str(path), cause, "Give the path of a YAML file.") from None
    if len(raw) > _MOST_BYTES:
        raise InputError(
            path.name, "it is over the limit of 1 MB.", "Give the path of a YAML file."
        )
    try:
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path.name}, line {line}", "this is not UTF-8 text.", "Save the file as UTF-8."
        ) from None


def _plain(node: yaml.Node, at: Location, lines: dict[Location, int], label: str) -> Any:
    place = f"{label}, line {node.start_mark.line + 1}"
    if len(lines) > _MOST_VALUES or len(at) > _DEEPEST:
        cause = f"it expands to over {_MOST_VALUES:,} values or {_DEEPEST} levels, the limits."
        raise InputError(place, cause, "Remove the aliases that repeat it.")
    if isinstance(node, yaml.ScalarNode):
        return {} if node.value == "" and node.style is None else node.value
    if isinstance(node, yaml.SequenceNode):
        lines.update({(*at, i): item.start_mark.line + 1 for i, item in enumerate(node.value)})
        return [_plain(item, (*at, i), lines, label) for i, item in enumerate(node.value)]
    mapping = {}
    for key, value in node.value:
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            cause = "braces or brackets stand where a key should."
            raise InputError(f"{label}, line {line}", cause, "Put quotes round such text.")
        here = (*at, key.value)
        if here in lines:
            cause = f"the key '{key.value}' is already on line {lines[here]}."
            raise InputError(f"{label}, line {line}", cause, "Merge the two.")
        lines[here] = line
        if not (value.tag.endswith(":null") and value.value):
            mapping[key.value] = _plain(value, here, lines, label)
    return mapping


# Settings, checked against their schema

_EXPECTED = {
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "int_from_float": "a whole number",
    "float_parsing": "a number, with a point for decimals",
    "float_type": "a number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "string_type": "text",
    "dict_type": "a set of `key: value` pairs",
    "model_type": "a set of `key: value` pairs",
    "int_parsing_size": "a smaller number",
    "list_type": "a list",
    "tuple_type": "a list",
    "string_too_short": "some text",
}
_LONGEST_VALUE = 60


def read_settings(schema: type[Schema], path: Path) -> Schema:
    """Read a YAML file as `schema`."""
    return _validate(schema, read_yaml(path), path.name)


def check_settings(schema: type[Schema], content: Mapping[str, Any], label: str) -> Schema:
    """Check settings that were given in Python as `schema`."""
    return _validate(schema, Document(dict(content), {}), label)


def _validate(schema: type[Schema], document: Document, label: str) -> Schema:
    try:
        return schema.model_validate(_whole(document.content, (), document, label))
    except ValidationError as failure:
        raise _explain(failure.errors(), document, label) from None


def _whole(value: Any, at: Location, document: Document, label: str) -> Any:
    """The value with its emoji whole: JSON writers escape one as two halves."""

    def inner(item: Any, key: str | int) -> Any:
        return _whole(item, (*at, key), document, label)

    if isinstance(value, dict):
        return {inner(key, key): inner(item, key) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [inner(item, index) for index, item in enumerate(value)]
    if isinstance(value, str):
        value = value.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")
        if broken := re.search(r"[\x00\ud800-\udfff]", value):
            cause = f"\\u{ord(broken[0]):04x} is not a character of any text."
            remedy = "Remove it, or type the character that was meant."
            raise InputError(_place(at, document, label), cause, remedy)
    return value


def _explain(errors: list[ErrorDetails], document: Document, label: str) -> InputError:
    located = [(_location(error, document.content), error) for error in errors]
    at, error = max(located, key=lambda each: _likelihood(*each))
    cause, remedy = _words(error, at, [other for where, other in located if where == at])
    return InputError(_place(at, document, label), cause, remedy)


def _place(at: Location, document: Document, label: str) -> str:
    place = [label]
    if lines := [document.lines[at[:n]] for n in range(len(at) + 1) if at[:n] in document.lines]:
        place.append(f"line {lines[-1]}")
    if key := ".".join(shortened(part, _LONGEST_VALUE) for part in at if isinstance(part, str)):
        place.append(f"key {key}")
    return ", ".join(place)


def _likelihood(at: Location, error: ErrorDetails) -> tuple[bool, int, bool]:
    """Ranks the errors of a union's branches. The one meant knows some keys, and fails deepest."""
    is_unknown = error["type"] == "unknown_key"
    # A misspelt key causes other faults.
    is_misspelt = is_unknown and any(key in error["ctx"]["known"] for key in error["input"])
    return is_misspelt, len(at), not is_unknown


def _location(error: ErrorDetails, content: Any) -> Location:
    """Pydantic's location, less the names that it gives to the branches of a union."""
    at: list[str | int] = []
    for part in error["loc"]:
        in_list = isinstance(content, list) and isinstance(part, int) and part < len(content)
        if in_list or (isinstance(content, dict) and part in content):
            at.append(part)
            content = content[part]
    if error["type"] == "unknown_key":
        at.append(str(error["ctx"]["key"]))
    if error["type"] == "missing":
        at.append(error["loc"][-1])
    return tuple(at)


def _words(error: ErrorDetails, at: Location, here: list[ErrorDetails]) -> tuple[str, str]:
    if error["type"] == "unknown_key":
        known = error["ctx"]["known"]
        return "unknown key.", f"{suggestion(str(at[-1]), known)}The keys here are {listed(known)}."
    if error["type"] == "missing":
        return "this key is missing.", "Add it."
    if error["type"] == "value_error":
        cause, _, remedy = str(error["ctx"]["error"]).partition(". ")
        return cause + ".", remedy
    if error["type"] == "too_long":
        most = error["ctx"]["max_length"]
        return f"it has more items than the limit of {most:,}.", "Remove some."
    expected = dict.fromkeys(map(_expected, here))
    value = error["input"]
    shown = "an empty value" if value in ({}, [], "") else shortened(repr(value), _LONGEST_VALUE)
    return f"{shown} cannot be used here.", f"It should be {', or '.join(expected)}."


def _expected(error: ErrorDetails) -> str:
    """The words that follow "It should be" in a message."""
    if error["type"] in _EXPECTED:
        return _EXPECTED[error["type"]]
    if error["type"] == "too_short":
        least = error["ctx"]["min_length"]
        return f"at least {'one item' if least == 1 else f'{least} items'}"
    _, found, rest = error["msg"].partition("Input should be ")
    return rest if found else "of the form that the list of study keys gives"


def open_doubts(study_file: Path) -> str:
    """A reminder of the lines that still have a `MARK`, or nothing."""
    try:
        lines = study_file.read_text(encoding="utf-8", errors="replace").split("\n")
    except OSError:
        return ""
    marked = [number for number, line in enumerate(lines, 1) if line.lstrip().startswith(MARK)]
    if not marked:
        return ""
    return (
        f"{study_file.name}, line{'s' * (len(marked) > 1)} {listed(marked)}: a CHECK is still "
        "open, so the results may rest on a guess. Answer each, then delete its comment."
    )


# The table of sites

_RANGES = {
    "latitude": (-90, 90, "Are latitude and longitude swapped?"),
    "longitude": (-180, 360, "Give it in decimal degrees, with west negative."),
    "mmm": (COOLEST_MMM_C, WARMEST_MMM_C, "Give it in °C, or leave it empty."),
    "substrate_cm2": (1e-6, 1e18, "Give the area in cm², or leave it empty."),
    "cover_percent": (1e-6, 99.999, "Give the percentage, such as 25, or leave it empty."),
}
_LOOK_ALIKES = {
    "latitude": r"\blat",
    "longitude": r"\blon",
    "mmm": r"\bmmm",
    "substrate_cm2": r"\bsubstrat.*(area|m2|\bha\b)",
    "cover_percent": r"\bcover\b.*(percent|%)|(percent|%).*\bcover\b",
}


def read_sites(entries: Iterable[FileEntry], study_file: Path) -> dict[str, Reef]:
    """Each site's place, MMM and substrate, by name, from the tables under `sites`."""
    sites: dict[str, Reef] = {}
    for source in find_sources(entries, study_file, "sites"):
        table = read_table(source, required=["site"], optional=list(_RANGES))
        _refuse_near_misses(table)
        columns = zip(table.text("site"), *(_numbers(table, role) for role in _RANGES), strict=True)
        for row, (name, latitude, longitude, mmm_c, area_cm2, percent) in enumerate(columns):
            if not name or folded(name) in map(folded, sites):
                cause = f"the site '{name}' has a row already." if name else "the site has no name."
                raise table.error(row, cause, "Give each site one row, with its name.")
            if (latitude is None) != (longitude is None):
                raise table.error(row, "one coordinate is missing.", "Give both, or neither.")
            if area_cm2 and percent:
                cause = "substrate_cm2 and cover_percent both give the space."
                raise table.error(row, cause, "Leave one of them empty.")
            place = None
            if latitude is not None and longitude is not None:
                place = Site(latitude=latitude, longitude=longitude)
            sites[name] = Reef(
                place=place, mmm_c=mmm_c, substrate_cm2=area_cm2, cover_percent=percent
            )
    return {name: sites[name] for name in sorted(sites, key=natural_order)}


def _refuse_near_misses(table: Table) -> None:
    """Refuse a column such as `Lat`, which would otherwise be passed over in silence."""
    for role, pattern in _LOOK_ALIKES.items():
        for header in table.unread:
            if role not in table and re.search(pattern, folded_header(header)):
                raise InputError(
                    table.label,
                    f"the column '{header}' looks like {role}, and would not be read.",
                    f"Write `sites: {{path: …, columns: {{{role}: {header}}}}}`, or rename it.",
                )


def _numbers(table: Table, role: str) -> list[float | None]:
    if role not in table:
        return [None] * len(table)
    values, (least, most, remedy) = table.numbers(role), _RANGES[role]
    for row in np.flatnonzero((values < least) | (values > most)):
        raise table.error(int(row), f"the {role} is not from {least:g} to {most:g}.", remedy)
    return [None if np.isnan(value) else value for value in values.tolist()]


# The study, and the files that it names


def read_study(path: Path) -> Study:
    """The checked study in a YAML file, with its sites and any truth."""
    return with_sites(path.absolute(), read_settings(StudySettings, path), open_doubts(path))


def with_sites(file: Path, settings: StudySettings, doubts: str = "") -> Study:
    truths = [read_settings(Truth, each.path) for each in _truth_sources(settings, file)]
    study = Study(file, settings, doubts, read_sites(settings.sites, file), *truths)
    has_space = any(each.substrate_cm2 or each.cover_percent for each in study.sites.values())
    if has_space and settings.size_words != AREA:
        cause = "substrate_cm2 or cover_percent needs areas, and sizes are heights."
        raise InputError(f"{file.name}, key sites", cause, "Remove that column.")
    return study


def _truth_sources(settings: StudySettings, study_file: Path) -> list[Source]:
    entries = [FileEntry(path=settings.truth)] if settings.truth else []
    if len(sources := find_sources(entries, study_file, "truth")) > 1:
        cause = f"'{settings.truth}' matches {len(sources)} files."
        raise InputError(f"{study_file.name}, key truth", cause, "Name one.")
    return sources


@dataclass(frozen=True)
class StudyFiles:
    """A study's files, by the stage that reads them."""

    sites: list[Source]
    census: list[Source]
    observed: list[Source]
    netcdf: list[Source]
    heat: list[Source]
    """Tables of the models' temperatures or DHW."""
    probability: list[Source]
    truth: list[Source]

    @property
    def every(self) -> list[Source]:
        return [source for sources in vars(self).values() for source in sources]


def find_files(study: Study) -> StudyFiles:
    """Every file that the study names. A path that matches none is refused."""
    census, climate = study.settings.census, study.settings.climate
    start = study.settings.projection.start
    of_census = {
        "census.files": census.files if census else (),
        "census.join": census.join if census else (),
        "census.effort": census.effort if census else (),
        "projection.start.file": start.file if isinstance(start, StartFile) else (),
        **{
            f"{'.'.join(place)}.{table.key}.file": table.file
            for place, model in study.settings.every_model()
            for table in model.tables.values()
        },
        "projection.connectivity": study.settings.projection.connectivity,
        **{f"compare_with.{name}": files for name, files in study.settings.compare_with.items()},
    }

    def found(entries: Mapping[str, Iterable[FileEntry]]) -> list[Source]:
        return [each for key in entries for each in find_sources(entries[key], study.file, key)]

    netcdf, tables = model_sources(climate, study.file) if climate else ([], [])
    if netcdf or (climate and climate.download):
        _require_places(study)
    return StudyFiles(
        sites=found({"sites": study.settings.sites}),
        census=found(of_census if study.settings.has_populations else {}),
        observed=found({"climate.observed": climate.observed} if climate else {}),
        netcdf=netcdf,
        heat=tables + found({"climate.dhw": climate.dhw} if climate else {}),
        probability=found({"climate.probability": climate.probability} if climate else {}),
        truth=_truth_sources(study.settings, study.file),
    )


def model_sources(climate: ClimateSettings, study_file: Path) -> tuple[list[Source], list[Source]]:
    """The NetCDF files and the tables under `sst`."""
    netcdf, tables = [], []
    for source in find_sources(climate.sst, study_file, "climate.sst"):
        if is_netcdf(source):
            netcdf.append(source)
        else:
            tables.append(source)
    return netcdf, tables


def _require_places(study: Study) -> None:
    if lacking := [name for name, climate in study.climates.items() if climate.site is None]:
        if study.sites:
            cause = f"NetCDF files and downloads need the place of {listed(lacking)}."
            raise InputError(f"{study.file.name}, key sites", cause, "Give latitude and longitude.")
        cause = "there are NetCDF files, and the study gives no site."
        raise InputError(f"{study.file.name}, key climate.sst", cause, GIVE_THE_SITE)


def require_extras(study: Study) -> None:
    """Ask, before any work is done, for the libraries that only some studies need."""
    require_mixed_models(study)
    if study.settings.acidification:
        _require_extra(f"{study.file.name}, key acidification", "it needs", "PyCO2SYS", "carbonate")


def require_mixed_models(study: Study) -> None:
    for place, model in study.settings.every_model():
        if model.effect_columns:
            key = f"{study.file.name}, key {'.'.join(place)}"
            _require_extra(key, "its `random_effects` need", "glmm", "mixed")


def _require_extra(place: str, subject: str, package: str, extra: str) -> None:
    if not find_spec(package):
        raise InputError(
            place,
            f"{subject} the package {package}, which is not installed.",
            f"Install coralcast's extra `{extra}`: in its clone, `pip install '.[{extra}]'`.",
        )
