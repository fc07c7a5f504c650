"""The parts of `model` that lead from a colony to its recruits."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from coralcast.study.given import GivenRates, Share, Sourced
from coralcast.study.measured import SizedFiles
from coralcast.study.section import NonNegative, Positive, of_group

Exponent = Annotated[float, Field(ge=0, le=5)]
Method = Literal["observed", "given", "size_structure", "calibrated"]

KEYS_OF_METHODS: dict[str, tuple[Method, ...]] = {
    "per_cm2": ("given", "calibrated"),
    "file": ("size_structure",),
    "detection_cm2": ("size_structure",),
    "target_lambda": ("calibrated",),
}
_NEEDED: dict[Method, tuple[str, ...]] = {
    "observed": (),
    "given": ("per_cm2", "size_cm2"),
    "size_structure": ("file",),
    "calibrated": ("target_lambda", "size_cm2"),
}
_TAKEN = {
    *GivenRates.model_fields,
    *("mortality", "fecundity", "recruitment", "recruit_size", "progression", "early_survival"),
    *("large", "large_shrunk_size", "large_piece_size", "storms", "shape_factor", "mesh"),
}


def _usable(name: str) -> str:
    if "." in name or not name.strip() or name in _TAKEN:
        raise ValueError(
            f"'{name}' cannot name a part of the model. Choose a name with no full stop, and "
            "which is not that of a vital rate."
        )
    return name


PartName = Annotated[str, AfterValidator(_usable)]


class EarlyStage(Sourced):
    """A year of life before the colony has a size, such as that of a larva."""

    name: PartName
    """What the tables call it."""
    survival: Share
    """The chance of reaching the next stage."""


class RecruitmentSettings(Sourced):
    """Where the number and size of recruits come from."""

    method: Method = "observed"
    """Counted in the census, given, fitted to a survey of sizes, or tuned to a λ."""
    per_cm2: NonNegative | None = None
    """With `given`: recruits a year for each cm² of colony. With `calibrated`: the same, before."""
    size_cm2: Positive | None = None
    """The one size of all recruits, in place of the sizes seen."""
    sizes: Literal["normal", "skew_normal"] = "normal"
    """The distribution that is fitted to the sizes seen."""
    file: SizedFiles = ()
    """With `size_structure`: a survey with a row for each colony, and its `size`."""
    detection_cm2: Positive | None = None
    """The size below which that survey may have missed colonies, and is not used."""
    target_lambda: Annotated[float, Field(gt=0, le=10)] | None = None
    """With `calibrated`: the λ that recruitment is tuned to give in normal years."""
    parent_survives: bool = True
    """Whether only the colonies that live through the year leave recruits."""

    @model_validator(mode="after")
    def _keys_suit_method(self) -> Self:
        if any(getattr(self, key) in (None, ()) for key in _NEEDED[self.method]):
            keys = " and ".join(f"`{key}`" for key in _NEEDED[self.method])
            raise ValueError(f"the method `{self.method}` lacks a key. Set {keys}.")
        if self.size_cm2 is not None and self.sizes != "normal":
            raise ValueError("`sizes` has no effect where `size_cm2` is given. Remove one of them.")
        for key, methods in KEYS_OF_METHODS.items():
            if getattr(self, key) not in (None, ()) and self.method not in methods:
                raise ValueError(
                    f"`{key}` has no effect on {self.method} recruitment. "
                    f"Add `method: {methods[0]}`, or remove it."
                )
        return self


class FecundityFactor(Sourced):
    """A chance that depends on size, such as that of being female. It is logistic."""

    intercept: float | None = None
    """On the logit scale."""
    size: float | None = None
    """The slope on the model's size."""
    area: float | None = None
    """The slope on area in cm², in place of that."""
    file: SizedFiles = ()
    """Fit it instead: a row for each colony, with `size` and an `outcome` of 1 or 0."""
    against: Literal["size", "area"] = "size"
    """Which of the two slopes is fitted."""

    @property
    def terms(self) -> dict[str, float]:
        terms = {"intercept": self.intercept, "size": self.size, "area": self.area}
        return {term: value for term, value in terms.items() if value is not None}

    @model_validator(mode="after")
    def _given_or_fitted(self) -> Self:
        if self.file and self.terms:
            raise ValueError("it has both a `file` to fit and given terms. Keep one or the other.")
        if not self.file and (self.intercept is None or len(self.terms) != 2):
            raise ValueError(
                "a factor is a line. Give `intercept` with either `size` or `area`, or a `file`."
            )
        if not self.file and self.against != "size":
            raise ValueError("`against` is for a factor that is fitted. Remove it.")
        return self


class FecunditySettings(Sourced):
    """Fecundity is area to a power, times any factors."""

    exponent: Exponent | dict[str, Exponent] = 1.0
    """One for all groups, or one by name. With `file`, for the groups that it cannot fit."""
    file: SizedFiles = ()
    """Fit it instead: a row for each colony, with `size`, `fecundity` and perhaps `taxon`."""
    factors: Annotated[dict[PartName, FecundityFactor], Field(max_length=8)] = {}
    """Name: a chance that multiplies fecundity."""
    from_cm2: NonNegative = 0.0
    """Smaller colonies do not breed."""

    def exponent_of(self, group: str) -> float:
        return of_group(self.exponent, group, type(self).model_fields["exponent"].default)
