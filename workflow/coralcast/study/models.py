"""The keys that say which model each group has, and what is asked of it."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from coralcast.names import ASSEMBLAGE, folded, spelled_as
from coralcast.study.acidification import AcidificationSettings
from coralcast.study.measured import Needs
from coralcast.study.model import ModelSettings
from coralcast.study.overrides import BASELINE, Overrides, Variant, overridden, variant_of
from coralcast.study.section import Section, fault_at, yes_means
from coralcast.study.signatures import SignatureSettings

Place = tuple[str, ...]


class Models(Section):
    model_config = Section.model_config | {"protected_namespaces": ()}

    model: ModelSettings = ModelSettings()
    model_of: Annotated[dict[str, Overrides], Field(max_length=1000)] = {}
    """Group: the keys of `model` that differ for it. With no census, these are the groups."""
    variants: Annotated[dict[str, Overrides], Field(max_length=20)] = {}
    """Name: the keys of `model` that differ, and perhaps `multiply`. Each is fitted afresh."""
    diagnostics: bool = False
    """Whether to check growth's residuals, and to move each parameter by 1%."""
    hindcast: Annotated[Literal["last", "every"] | None, yes_means("last")] = None
    """The intervals that are each left out of the fit, and then predicted."""
    residuals: bool = False
    """Whether to check every rate against the census, by calibration and by residuals."""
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

    def needs_of(self, group: str) -> Needs:
        variants = self.variants_for(group).values()
        more = tuple(table for each in variants for table in each.model.tables.values())
        return self.model_for(group).needs.model_copy(update={"of_variants": more})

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
        return [key for key in keys if getattr(self, key)]
