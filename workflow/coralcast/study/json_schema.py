"""The study file's JSON Schema, which gives editors completion and hints."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema
from pydantic_core import core_schema

from coralcast.study.schema import StudySettings
from coralcast.study.section import SHORT_FORMS, JsonSchema
from coralcast.study.sweep_axes import AXES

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
