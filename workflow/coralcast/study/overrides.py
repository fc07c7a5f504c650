"""Models that are another one with some keys changed: `model_of` and `variants`."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError
from pydantic_core import InitErrorDetails, PydanticCustomError

from coralcast.errors import listed
from coralcast.study.environments import Multipliers
from coralcast.study.model import ModelSettings
from coralcast.study.reproduction import KEYS_OF_METHODS
from coralcast.study.section import Section, fault_at
from coralcast.study.storms import StormSettings

Overrides = dict[str, Any]

BASELINE = "baseline"


class Variant(Section):
    model: ModelSettings
    multiply: Multipliers = Multipliers()
    """Applied after the fit, so that no other rate makes up for it."""


class _VariantKeys(ModelSettings):
    multiply: Multipliers = Multipliers()


def overridden(model: ModelSettings, changes: Overrides, place: tuple[str, ...]) -> ModelSettings:
    """A fault is reported at `place`, the keys that lead to `changes`."""
    return _checked(ModelSettings, model, changes, place)


def variant_of(model: ModelSettings, changes: Overrides, place: tuple[str, ...]) -> Variant:
    keys = dict(_checked(_VariantKeys, model, changes, place))
    return Variant(multiply=keys.pop("multiply"), model=ModelSettings(**keys))


def _checked(
    schema: type[ModelSettings], model: ModelSettings, changes: Overrides, place: tuple[str, ...]
) -> ModelSettings:
    try:
        changed = schema.model_validate(_merged(_keys_that_stay(model, changes), changes, model))
    except ValidationError as failure:
        moved = [
            InitErrorDetails(
                type=PydanticCustomError(each["type"], each["msg"], each.get("ctx")),
                loc=(*place, *each["loc"]),
                input=each["input"],
            )
            for each in failure.errors()
        ]
        raise ValidationError.from_exception_data("study", moved) from None
    stale = [key for key in model.given_on_size if not _holds(changes, key)]
    if stale and (changed.transform, changed.unit) != (model.transform, model.unit):
        raise fault_at(
            place,
            f"it changes the scale of size, on which {listed(stale)} were given. "
            "Give them again here, or set their rates to `none`.",
        )
    if _keeps_threshold_on_other_substrate(model.storms, changed.storms):
        raise fault_at(
            (*place, "storms", "substrate_mn_m2"),
            "a given threshold already holds the substrate's strength, so this changes nothing. "
            "Scale the threshold's `location` and `scale` in proportion too.",
        )
    return changed


def _keeps_threshold_on_other_substrate(
    old: StormSettings | None, new: StormSettings | None
) -> bool:
    if not (old and new and old.substrate_mn_m2 and new.substrate_mn_m2):
        return False
    is_kept = not new.threshold.file and new.threshold.terms == old.threshold.terms
    return is_kept and new.substrate_mn_m2 != old.substrate_mn_m2


def _keys_that_stay(model: ModelSettings, changes: Overrides) -> Overrides:
    """Another method of recruitment has no use for the keys of the first, nor for its source."""
    keys = model.model_dump(mode="json", exclude_defaults=True)
    wanted = changes.get("recruitment")
    if isinstance(wanted, dict) and (method := wanted.get("method")):
        idle = [key for key, methods in KEYS_OF_METHODS.items() if method not in methods]
        for key in [*idle, "source"] if method != model.recruitment.method else ():
            keys.get("recruitment", {}).pop(key, None)
    return keys


def _merged(keys: Mapping[str, Any], changes: Mapping[str, Any], section: Any) -> Overrides:
    """Mappings merge key by key. Any other value replaces the old one, and `none` removes it."""
    merged = dict(keys)
    for key, value in changes.items():
        if isinstance(section, Section) and key not in type(section).model_fields:
            # Even `none` stays, so that a misspelt key is refused.
            merged[key] = value
        elif key in merged and value in (None, "none"):
            del merged[key]
        elif isinstance(value, dict):
            old = merged.get(key)
            inner = section.get(key) if isinstance(section, dict) else getattr(section, key, None)
            merged[key] = _merged(old if isinstance(old, dict) else {}, value, inner)
        elif value not in (None, "none"):
            merged[key] = value
    return merged


def _holds(changes: Any, key: str) -> bool:
    for part in key.split("."):
        if not isinstance(changes, dict):
            return True
        if part not in changes:
            return False
        changes = changes[part]
    return True
