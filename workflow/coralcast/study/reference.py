"""The study file's JSON Schema, and the manual's page of its keys."""

import json
from collections.abc import Iterator
from typing import Any

from pydantic.json_schema import GenerateJsonSchema
from pydantic_core import core_schema

from coralcast.study.schema import StudySettings
from coralcast.study.section import SHORT_FORMS, JsonSchema
from coralcast.study.sweep import AXES

# The study file's JSON Schema, which gives editors completion and hints.

# coralcast reads 2016 and true as text where it wants text, and an editor does not.
TEXT = ["string", "number", "boolean"]
_FIRST_KEYS = ["title", "description", "simulated", "seed", "census", "groups", "exclude", "by"]
_FIRST_KEYS += ["reference", "sites", "environments", "model", "uncertainty", "climate"]


def study_schema() -> JsonSchema:
    schema = StudySettings.model_json_schema(schema_generator=_WithShortForms)
    # Pydantic's order depends on which sections have been used so far.
    sections = schema["$defs"] = dict(sorted(schema["$defs"].items()))
    keys = schema["properties"] = dict.fromkeys(_FIRST_KEYS) | schema["properties"]
    # Changes merge with `model`, so any part of a section may be missing, or be `none`.
    anything = [{"const": "none"}, {"type": "object"}]
    changes = {
        key: {"anyOf": [each, *anything]}
        for key, each in sections["ModelSettings"]["properties"].items()
    }
    multiply = {"multiply": {"$ref": "#/$defs/Multipliers"}}
    for key, own in {"model_of": changes, "variants": changes | multiply}.items():
        mapping = {"type": ["object", "null"], "properties": own, "additionalProperties": False}
        keys[key]["additionalProperties"] = mapping
    sweep = sections["SweepSettings"]
    sweep["patternProperties"] = {r"\.": sweep["additionalProperties"]}
    sweep["properties"] |= dict.fromkeys(AXES, sweep["additionalProperties"])
    sweep["additionalProperties"] = False
    return {"$schema": _WithShortForms.schema_dialect, **schema, "title": "A coralcast study"}


def schema_text() -> str:
    return json.dumps(study_schema(), indent=1, ensure_ascii=False) + "\n"


class _WithShortForms(GenerateJsonSchema):
    def function_before_schema(
        self, schema: core_schema.BeforeValidatorFunctionSchema
    ) -> JsonSchema:
        full = super().function_before_schema(schema)
        read: Any = schema["function"]["function"]
        return {"anyOf": [SHORT_FORMS[read](full), full]} if read in SHORT_FORMS else full

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchema:
        # A key with nothing after it is an empty section.
        full = super().model_schema(schema) | {"type": ["object", "null"]}
        if not (key := schema["cls"].bare_key):
            return full
        return {"description": schema["cls"].__doc__, "anyOf": [full["properties"][key], full]}

    def str_schema(self, schema: core_schema.StringSchema) -> JsonSchema:
        return super().str_schema(schema) | {"type": TEXT}

    def generate_inner(self, schema: Any) -> JsonSchema:
        found = super().generate_inner(schema)
        if "anyOf" in found:
            # Pydantic takes a list with a short form for text.
            for end in ("min", "max"):
                if f"{end}Length" in found:
                    found[f"{end}Items"] = found.pop(f"{end}Length")
        return found

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def sort(self, value: JsonSchema, parent_key: str | None = None) -> JsonSchema:
        return value


# The manual's page of the study file's keys, from their JSON Schema.

_HEAD = """# The keys of a study file

`make docs` writes this page from the code.

A study is a YAML file with a `census`, a `climate` or given rates. An unknown key is an error.
Wherever a list may stand, so may one item alone. Values are read as typed, so `no` and `007` stay
text where text is expected. Put quotes round a value that holds a colon or a brace, or that starts
with `*`.

`coralcast init` puts `study.schema.json` beside the study. An editor with the YAML language server,
such as VS Code with its YAML extension, then completes keys and marks mistakes.
"""
_TOP = "The top level"
_HEADINGS = {
    "FileEntry": "Any file",
    "SizedFile": "A file of sizes",
    "Multipliers": "Multipliers",
    "GivenLine": "A given line",
    "FixedStructure": "model.structure.RATE",
    "EmptyStart": "An empty start",
}
"""Of the sections that stand under several keys, or that share one."""
_TYPES = {"integer": "whole number", "number": "number", "boolean": "true or false"}
_TYPES |= {"string": "text", "null": ""}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def reference_page() -> str:
    return "\n".join([_HEAD, *_Reference(study_schema()).lines()])


class _Reference:
    def __init__(self, schema: JsonSchema) -> None:
        self._sections: dict[str, JsonSchema] = {"": schema, **schema["$defs"]}
        self._keys = {"": _TOP}
        """The key under which each section was first met, which is its heading."""

    def lines(self, name: str = "") -> Iterator[str]:
        section, key, known = self._sections[name], self._keys[name], set(self._keys)
        yield f"## {key}\n\n{_about(section)}\n"
        if "anyOf" in section:
            bare, section = section["anyOf"]
            alone = next(each for each, own in section["properties"].items() if own == bare)
            yield f"The value of `{alone}` may stand alone, in place of these keys.\n"
        yield from self._table(section, key)
        for inner in [each for each in self._keys if each not in known]:
            yield from self.lines(inner)

    def _table(self, section: JsonSchema, above: str) -> Iterator[str]:
        keys = dict(section["properties"])
        if above == "census.files":
            shared = self._sections["CensusSettings"]["properties"]
            keys = {key: own for key, own in keys.items() if key not in shared}
            yield "It also takes any other key of [`census`](#census), for this file alone.\n"
        if above == "sweep":
            axis = {**keys[AXES[0]], "description": "The values of that axis."}
            keys = {key: own for key, own in keys.items() if key not in AXES} | {"AXIS": axis}
        yield "| Key | Takes | Default | Meaning |\n|---|---|---|---|"
        for key, own in keys.items():
            takes = self._takes(own, f"{above}.{key}".removeprefix(f"{_TOP}."))
            default = "required" if key in section.get("required", ()) else _default(own)
            yield f"| `{key}` | {takes} | {default} | {self._meaning(own)} |"
        yield ""

    def _takes(self, value: JsonSchema, key: str) -> str:
        if options := value.get("anyOf"):
            said = dict.fromkeys(filter(None, (self._takes(each, key) for each in options)))
            return "; or ".join(each for each in said if f"list of {each}" not in said)
        if "$ref" in value:
            name = value["$ref"].rpartition("/")[2]
            heading = self._keys.setdefault(name, _HEADINGS.get(name, key))
            return f"[keys](#{heading.replace('.', '').replace(' ', '-').lower()})"
        if words := value.get("enum") or [value[each] for each in ["const"] if each in value]:
            return ", ".join(f"`{word}`" for word in words)
        if value.get("type") == "array":
            if fixed := value.get("prefixItems"):
                return f"list of {len(fixed)}, each a {self._takes(fixed[0], key)}"
            return f"list of {self._takes(value['items'], key)}"
        if value.get("type") == "object":
            inner = value["additionalProperties"]
            return f"mapping to {self._takes(inner, f'{key}.NAME')}"
        if "properties" in value:
            return "[keys](#model)"
        return _scalar(value)

    def _meaning(self, value: JsonSchema) -> str:
        """A section's key goes by the first paragraph about that section."""
        for each in [value, *value.get("anyOf", ())]:
            if "description" in each:
                return _about(each)
            if "$ref" in each:
                section = self._sections[each["$ref"].rpartition("/")[2]]
                return " ".join(section["description"].partition("\n\n")[0].split())
            if each is not value and (found := self._meaning(each)):
                return found
        return ""


def _about(schema: JsonSchema) -> str:
    return " ".join(schema["description"].split())


def _scalar(value: JsonSchema) -> str:
    if isinstance(kind := value["type"], list):
        return "text" if kind == TEXT else "text or keys"
    bounds = (f"{sign} {value[name]:.10g}" for name, sign in _BOUNDS.items() if name in value)
    return f"{_TYPES[kind]} {' and '.join(bounds)}".strip()


def _default(value: JsonSchema) -> str:
    default = value.get("default")
    if default is None or isinstance(default, dict) or default in ("", []):
        return ""
    return "`" + json.dumps(default).replace('"', "") + "`"
