"""The study's `model` section."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from coralcast.errors import listed
from coralcast.study.section import Files, NonNegative, OneOrMany, Positive, Section, of_group

Shape = Literal["separate", "shared_slope", "one_line", "constant"]
Equations = Literal["conserving", "published"]
Threshold = Literal["none", "intersection"] | Positive
Exponent = Annotated[float, Field(ge=0, le=5)]

WITH_RANDOM_EFFECTS = ("survival", "growth", "fission")


class RecruitmentSettings(Section):
    """Where the number and size of recruits come from."""

    method: Literal["observed", "given"] = "observed"
    per_cm2: NonNegative | None = None
    """With `given`: recruits a year for each cm² of surviving colony."""
    size_cm2: Positive | None = None
    """The one size of all recruits, in place of the sizes seen."""
    sizes: Literal["normal", "skew_normal"] = "normal"
    """The distribution that is fitted to the sizes seen."""

    @model_validator(mode="after")
    def _keys_suit_method(self) -> Self:
        if self.method == "given" and (self.per_cm2 is None or self.size_cm2 is None):
            raise ValueError(
                "given recruitment needs a rate and a size. Set both `per_cm2` and `size_cm2`."
            )
        if self.size_cm2 is not None and self.sizes != "normal":
            raise ValueError("`sizes` has no effect where `size_cm2` is given. Remove one of them.")
        if self.method == "observed" and self.per_cm2 is not None:
            raise ValueError(
                "`per_cm2` has no effect on observed recruitment. "
                "Add `method: given`, or remove it."
            )
        return self


class FecunditySettings(Section):
    """Fecundity is area to a power. Its scale cancels, so only the exponent matters."""

    exponent: Exponent | dict[str, Exponent] = 1.0
    """One for all groups, or one by name. With `file`, for the groups that it cannot fit."""
    file: Files = ()
    """Fit it instead: a row for each colony, with `size`, `fecundity` and perhaps `taxon`."""

    def exponent_of(self, group: str) -> float:
        return of_group(self.exponent, group, type(self).model_fields["exponent"].default)


class RandomEffect(Section):
    """A census column whose levels each shift a rate."""

    column: Annotated[str, Field(min_length=1)]
    """A role, such as `site`, `plot` or `colony`, or any header."""
    slope: bool = False
    """Whether each level may have its own slope on size too."""

    @model_validator(mode="before")
    @classmethod
    def _from_bare_name(cls, value: Any) -> Any:
        return {"column": value} if isinstance(value, str) else value


RandomEffects = Annotated[tuple[RandomEffect, ...], OneOrMany, Field(max_length=4)]


class FixedStructure(Section):
    """What the study settles of a rate's structure. AIC chooses the rest."""

    shape: Shape | None = None
    quadratic: bool = False
    """Whether to add a term in size²."""
    random_effects: RandomEffects | None = None
    """Exactly these, in place of a choice among the model's."""

    @model_validator(mode="before")
    @classmethod
    def _from_bare_shape(cls, value: Any) -> Any:
        return {"shape": value} if isinstance(value, str) else value


class Structures(Section):
    """A shape, or more, for any of the rates that are lines on size."""

    survival: FixedStructure = FixedStructure()
    growth: FixedStructure = FixedStructure()
    growth_spread: FixedStructure = FixedStructure()
    fission: FixedStructure = FixedStructure()
    pieces: FixedStructure = FixedStructure()
    piece_size: FixedStructure = FixedStructure()
    piece_size_spread: FixedStructure = FixedStructure()
    progression: FixedStructure = FixedStructure()

    @model_validator(mode="after")
    def _each_suits_its_rate(self) -> Self:
        for rate, fixed in self:
            if fixed.random_effects and rate not in WITH_RANDOM_EFFECTS:
                raise ValueError(
                    f"{rate} has no random effects. They are for {listed(WITH_RANDOM_EFFECTS)}."
                )
            if fixed.shape == "constant" and (rate == "growth" or fixed.quadratic):
                raise ValueError(f"{rate} cannot be constant here. Choose one_line, or no shape.")
        return self


class ModelSettings(Section):
    """The form of each population's model."""

    transform: Literal["log"] = "log"
    """Size is the natural logarithm of area in cm²."""
    bins: Annotated[int, Field(ge=10, le=1000)] = 200
    """The number of size bins in the mesh."""
    recruitment: RecruitmentSettings = RecruitmentSettings()
    fecundity: FecunditySettings = FecunditySettings()
    intervals: Literal["per_colony", "rescaled"] = "per_colony"
    """How intervals that are not a year become yearly rates. `rescaled` is Cant et al.'s way."""
    random_effects: RandomEffects = ()
    """Candidates for survival, growth and fission."""
    structure: Structures = Structures()
    large_class: Threshold | dict[str, Threshold] = "none"
    """The size in cm² above which colonies form one state: for all groups, or by name."""
    large_class_equations: Equations = "conserving"
    """`conserving` counts each survivor once; `published` is as Cant et al. print them."""

    @model_validator(mode="after")
    def _large_class_keys_have_one(self) -> Self:
        idle = (
            self.large_class_equations != "conserving"
            or self.structure.progression != FixedStructure()
        )
        if idle and self.large_class == "none":
            raise ValueError(
                "large_class_equations and structure.progression need a large class. "
                "Set large_class, or remove them."
            )
        return self

    @property
    def effect_columns(self) -> tuple[str, ...]:
        """The census columns that some random effect needs."""
        lists = [self.random_effects, *(fixed.random_effects or () for _, fixed in self.structure)]
        return tuple(dict.fromkeys(effect.column for effects in lists for effect in effects))

    @property
    def named_groups(self) -> dict[str, tuple[str, ...]]:
        """Key: the groups that it names, which the census must have."""
        keys = {"large_class": self.large_class, "fecundity.exponent": self.fecundity.exponent}
        return {f"model.{key}": tuple(each) for key, each in keys.items() if isinstance(each, dict)}

    def large_class_of(self, group: str) -> Threshold:
        return of_group(self.large_class, group, type(self).model_fields["large_class"].default)
