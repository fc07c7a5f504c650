"""The keys that give each group its model, and ask for variants and further analyses of it."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, ValidationError, model_validator
from pydantic_core import InitErrorDetails, PydanticCustomError

from coralcast.errors import InputError, listed
from coralcast.names import ASSEMBLAGE, folded, spelled_as
from coralcast.study.census import Multipliers
from coralcast.study.model import ModelSettings
from coralcast.study.rates import KEYS_OF_METHODS, Needs, StormSettings
from coralcast.study.section import (
    OneOrMany,
    Positive,
    Section,
    fault_at,
    require_rising,
    yes_means,
)

# The study's `acidification`: what more CO₂ does to calcification, the reef and its storms.

Response = Literal["weak", "intermediate", "strong"]
Ppm = Annotated[float, Field(ge=100, le=3000)]
Rise = Annotated[float, Field(gt=-1, le=3)]

_LEVELS = (280.0, 380.0, 560.0, 750.0)


class StrongerStorms(Section):
    """How much stronger storms become at the higher levels of CO₂."""

    from_ppm: Ppm = 560
    """The level from which they are stronger."""
    by: Annotated[tuple[Rise, ...], OneOrMany, Field(min_length=1, max_length=2)] = (0.02, 0.11)
    """The share that the wind gains, or the least and the most. The estimate takes their mean."""
    wind_to_water: tuple[float, float, float] | None = None
    """a, b and c of water speed = aW² + bW + c. By default water gains the same share as wind. A
    curve that does not rise through the median year's speed is refused."""


class AcidificationSettings(Section):
    """Each level of CO₂ is compared with today's, under every way in which corals may respond."""

    co2_ppm: Annotated[tuple[Ppm, ...], OneOrMany, Field(min_length=1, max_length=30)] = _LEVELS
    """The levels to compare, rising."""
    today_ppm: Ppm = 380
    """The level at which the model's rates hold."""
    temperature_c: Annotated[float, Field(ge=0, le=40)] = 27
    """The sea's mean today."""
    warming_per_doubling_c: Annotated[float, Field(ge=0, le=10)] = 2
    """How much the sea warms each time that CO₂ doubles."""
    alkalinity: Annotated[float, Field(ge=1000, le=4000)] = 2300
    """In µmol/kg."""
    salinity: Annotated[float, Field(ge=20, le=50)] = 35
    """On the practical scale."""
    responses: Annotated[tuple[Response, ...], OneOrMany, Field(min_length=1)] = get_args(Response)
    """How steeply calcification falls."""
    stronger_storms: StrongerStorms = StrongerStorms()
    substrate_density: Annotated[float, Field(gt=0, le=2.94)] = 1.8
    """In g/cm³, today."""
    skeleton_density: Annotated[float, Field(gt=0, le=2.94)] = 1.8
    """In g/cm³, today."""
    skeleton_times_stronger: Positive = 10
    """Than the substrate, today."""

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        require_rising(self.co2_ppm, "co2_ppm")
        if len(set(self.responses)) < len(self.responses):
            raise ValueError("`responses` repeats one. List each once.")
        return self

    @model_validator(mode="after")
    def _todays_storms_are_as_they_are(self) -> Self:
        if self.stronger_storms.from_ppm <= self.today_ppm:
            raise ValueError(
                f"storms would be stronger from {self.stronger_storms.from_ppm:g} ppm, and so "
                "stronger today than today. Set `stronger_storms.from_ppm` above `today_ppm`."
            )
        return self

    @property
    def levels(self) -> list[float]:
        return sorted({*map(float, self.co2_ppm), float(self.today_ppm)})


# Models that are another one with some keys changed: `model_of` and `variants`.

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
    both = _checked(_VariantKeys, model, changes, place)
    keys = {key: getattr(both, key) for key in both.model_fields_set}
    return Variant(multiply=keys.pop("multiply", Multipliers()), model=ModelSettings(**keys))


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
    # A scale that is stated stays so, even where it is the default.
    keys |= model.model_dump(mode="json", include={"transform"} & model.model_fields_set)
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


# The study's `size_signatures`: the marks that a change in each rate leaves on the sizes.

Rate = Literal["survival", "mortality", "growth", "fission", "recruitment", "storms"]
Years = Annotated[int, Field(ge=0, le=500)]

_RATES: tuple[Rate, ...] = ("survival", "growth", "recruitment")


class SignatureSettings(Section):
    """Each rate in turn is multiplied by what gives the target, in normal years."""

    target_lambda: Annotated[float, Field(gt=0, le=10)] = 0.98
    """The λ that each change is to give."""
    rates: Annotated[tuple[Rate, ...], OneOrMany, Field(min_length=1)] = _RATES
    """Those that are changed, one at a time."""
    after_years: Annotated[tuple[Years, ...], OneOrMany, Field(max_length=6)] = (0, 5, 10)
    """When the size classes are shown. The new stable state is shown too."""
    years: Annotated[int, Field(ge=1, le=500)] = 100
    """How long the mean size is followed."""

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        require_rising(self.after_years, "after_years")
        if len(set(self.rates)) < len(self.rates):
            raise ValueError("`rates` repeats one. List each once.")
        return self


Counts = Annotated[tuple[Annotated[int, Field(ge=1, le=1_000_000)], ...], OneOrMany]


class SurveyPlanSettings(Section):
    """The sizes of census for which the width of λ's interval is foretold: every combination.

    With given rates it plans a first census. A model with early stages has no plan.
    """

    colonies: Annotated[Counts, Field(min_length=1, max_length=8)] = (50, 100, 200, 400, 800)
    """Those of one population that are followed through each year."""
    years: Annotated[Counts, Field(min_length=1, max_length=30)] = (1, 2, 3, 5, 10)
    """The yearly intervals, in all. There is one more visit than that."""


# The keys that say which model each group has, and what is asked of it.

Place = tuple[str, ...]


class Models(Section):
    model_config = Section.model_config | {"protected_namespaces": ()}

    model: ModelSettings = ModelSettings()
    model_of: Annotated[dict[str, Overrides], Field(max_length=1000)] = {}
    """Group: the keys of `model` that differ for it. Mappings merge key by key, any other value
    replaces the old one, and `none` removes it. With no census, these are the groups."""
    variants: Annotated[dict[str, Overrides], Field(max_length=20)] = {}
    """Name: the keys of `model` that differ, as under `model_of`, and perhaps `multiply`, which
    comes after the fit. Each of up to 20 is fitted afresh, and projected. One that changes the
    scale of size must give its given lines again."""
    diagnostics: bool = False
    """Whether to check growth's residuals, and to move each parameter by 1%."""
    hindcast: Annotated[Literal["last", "every", "auto"] | None, yes_means("last")] = "auto"
    """The intervals that are each left out of the fit, and then predicted. `auto` is every one,
    with at most 200 resamples, wherever there are three visits; and `false`, none."""
    residuals: bool = False
    """Whether to check every rate against the census, by calibration and by residuals."""
    survey_plan: Annotated[SurveyPlanSettings | None, yes_means({})] = SurveyPlanSettings()
    acidification: AcidificationSettings | None = None
    size_signatures: SignatureSettings | None = None

    @model_validator(mode="after")
    def _overrides_are_valid(self) -> Self:
        for key, taken in {"model_of": ASSEMBLAGE, "variants": BASELINE}.items():
            seen = set[str]()
            for name in getattr(self, key):
                if folded(name) in (taken, "", *seen):
                    message = f"'{name}' is empty, repeated or reserved. Choose another name."
                    raise fault_at((key, name), message)
                seen.add(folded(name))
        list(self.every_model())
        return self

    @cached_property
    def _own_models(self) -> dict[str, ModelSettings]:
        return {
            name: overridden(self.model, keys, ("model_of", name))
            for name, keys in self.model_of.items()
        }

    def model_for(self, group: str) -> ModelSettings:
        name = spelled_as(group, self.model_of)
        return self.model if name is None else self._own_models[name]

    def variants_for(self, group: str) -> dict[str, Variant]:
        return {
            name: variant_of(self.model_for(group), keys, ("variants", name))
            for name, keys in self.variants.items()
        }

    @property
    def modelled(self) -> list[str]:
        """The groups with a model of their own, and an empty name for all the others."""
        return ["", *self.model_of]

    def every_model(self) -> Iterator[tuple[Place, ModelSettings]]:
        """Each with the keys that lead to it."""
        for group in self.modelled:
            yield ("model_of", group) if group else ("model",), self.model_for(group)
            for name, variant in self.variants_for(group).items():
                yield ("variants", name), variant.model

    def require_scales(self, label: str) -> None:
        """Before a fit, and not on opening, so that a stored study still opens."""
        for place, model in self.every_model():
            if lines := model.lines_in_doubt:
                key = ".".join(place)
                raise InputError(
                    f"{label}, key {key}",
                    f"`{lines[0]}` is given, but not the scale of size that it is on.",
                    f"Under `{key}`, add `transform: log` if its source uses ln(area in cm²). "
                    "Otherwise add the source's: `transform: log10` or `transform: {power: …}`, "
                    "with `unit: m2` or `unit: mm2` if its areas are not in cm².",
                )

    def needs_of(self, group: str) -> Needs:
        variants = self.variants_for(group).values()
        more = tuple(table for each in variants for table in each.model.tables.values())
        own = self.model_for(group).needs
        headers = [
            *own.covariates,
            *(name for each in variants for name in each.model.terms.headers),
        ]
        covariates = tuple(dict.fromkeys(headers))
        return own.model_copy(update={"of_variants": more, "covariates": covariates})

    @property
    def named_groups(self) -> dict[str, tuple[str, ...]]:
        """Key: the groups that it names, which the study must have."""
        named = {"model_of": tuple(self.model_of)}
        for place, model in self.every_model():
            named |= {".".join([*place, key]): own for key, own in model.named_groups.items()}
        return named

    @property
    def effect_columns(self) -> tuple[str, ...]:
        every = (name for _, model in self.every_model() for name in model.effect_columns)
        return tuple(dict.fromkeys(every))

    @property
    def most_bins(self) -> int:
        return max(self.model_for(group).states for group in self.modelled)

    @property
    def analyses(self) -> list[str]:
        """The further analyses that the study asks for, by their keys."""
        keys = (
            "variants",
            "diagnostics",
            "hindcast",
            "residuals",
            "acidification",
            "size_signatures",
        )
        return [key for key in keys if getattr(self, key) and getattr(self, key) != "auto"]
