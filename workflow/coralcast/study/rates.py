"""The keys of `model` that describe a vital rate: given lines, reproduction and storms."""

import hashlib
import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from coralcast.study.census import SizeSettings
from coralcast.study.section import (
    FileEntry,
    NonNegative,
    OneOrMany,
    Positive,
    Section,
    of_group,
    require_rising,
)

Share = Annotated[float, Field(ge=0, le=1)]

OF_FISSION = ("fission", "pieces", "piece_size", "piece_size_spread")


class Sourced(Section):
    source: str = ""
    """Where the numbers come from."""


class GivenLine(Sourced):
    """A line on the model's size, with the terms of `parameters.csv`."""

    intercept: float | None = None
    """At a size of 0. A chance is on the logit scale, and a spread or a count on the log scale."""
    size: float | None = None
    """The slope on size."""
    size_squared: float | None = None
    """The term in size², if the line has one."""

    @property
    def terms(self) -> dict[str, float]:
        """Empty if the line is not given."""
        terms = {"intercept": self.intercept, "size": self.size, "size_squared": self.size_squared}
        return {term: value for term, value in terms.items() if value is not None}

    @property
    def replaces_fit(self) -> bool:
        return bool(self.terms)

    @model_validator(mode="after")
    def _line_is_whole(self) -> Self:
        if self.terms and (self.intercept is None or self.size is None):
            raise ValueError(
                "a line needs both `intercept` and `size`. Write 0 for a term that it lacks."
            )
        if not self.model_dump(exclude={"source"}, exclude_defaults=True):
            raise ValueError("it gives no number. Add `intercept` and `size`, or remove it.")
        return self


class GivenSurvival(GivenLine):
    """A logistic line, or yearly mortality."""

    mortality: Annotated[tuple[Share, ...], OneOrMany, Field(max_length=50)] = ()
    """One value for all sizes, or one for each of `at_cm2`."""
    at_cm2: Annotated[tuple[NonNegative, ...], OneOrMany] = ()
    """The rising sizes at which the values of `mortality` hold."""
    between: Literal["interpolated", "stepped"] = "interpolated"
    """On the log of area; or each value holds from its size up. Beyond the ends it is constant."""
    factor: Annotated[float, Field(gt=0, le=1)] | None = None
    """Survival from a cause that ignores size. Alone, it multiplies the fitted survival."""

    @property
    def replaces_fit(self) -> bool:
        return bool(self.terms or self.mortality)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.terms and self.mortality:
            raise ValueError("it has both a line and `mortality`. Keep one of them.")
        if len(self.at_cm2) != len(self.mortality) and (self.at_cm2 or len(self.mortality) > 1):
            raise ValueError("`mortality` and `at_cm2` differ in length. Give each size a value.")
        if self.between == "stepped" and not self.at_cm2:
            raise ValueError("`between` has no effect without `at_cm2`. Add that, or remove it.")
        require_rising(self.at_cm2, "at_cm2")
        if self.between == "interpolated" and 0 in self.at_cm2:
            raise ValueError("an area of 0 has no logarithm. Give a size, or `between: stepped`.")
        return self


class GivenGrowth(GivenLine):
    """A normal about a line, or a steady extension of the colony's edge."""

    sd: Positive | None = None
    """The same spread at every size, in place of `growth_spread`."""
    extension_mm: NonNegative | None = None
    """In place of a line: what the radius of a round colony gains in a year."""

    @property
    def replaces_fit(self) -> bool:
        return bool(self.terms) or self.extension_mm is not None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.extension_mm is not None and (self.terms or self.sd):
            raise ValueError("`extension_mm` takes the place of a line and its sd. Keep one form.")
        return self


class GivenSpread(GivenLine):
    """A line for the log of the standard deviation."""

    factor: Positive | None = None
    """Alone, it multiplies the fitted spread."""


class PartialMortality(Sourced):
    """Survivors that lose part of their tissue, in place of growing.

    It needs given growth, as fitted growth already holds shrinkage.
    """

    chance: Share
    """That a survivor loses tissue."""
    over_years: Positive = 1
    """The time to which `chance` refers."""
    loses: tuple[Share, Share]
    """The least and the most of its area that such a colony loses. It is uniform between them."""

    @model_validator(mode="after")
    def _least_first(self) -> Self:
        if self.loses[0] > self.loses[1]:
            raise ValueError("`loses` has the larger share first. Write the smaller one first.")
        return self

    @property
    def yearly_chance(self) -> float:
        return float(1 - (1 - self.chance) ** (1 / self.over_years))


class GivenRates(Section):
    """Each replaces a fit, in every environment."""

    survival: GivenSurvival | None = None
    growth: GivenGrowth | None = None
    growth_spread: GivenSpread | None = None
    fission: GivenLine | None = None
    pieces: GivenLine | None = None
    piece_size: GivenLine | None = None
    piece_size_spread: GivenLine | None = None
    partial_mortality: PartialMortality | None = None

    @model_validator(mode="after")
    def _rates_agree(self) -> Self:
        if self.extends and self.growth_spread:
            raise ValueError("growth by `extension_mm` has no spread. Remove `growth_spread`.")
        if self.growth and self.growth.sd and self.growth_spread and self.growth_spread.terms:
            raise ValueError("`growth.sd` and `growth_spread` both give the spread. Keep one.")
        if self.partial_mortality and not self.has("growth"):
            raise ValueError(
                "fitted growth already holds the colonies that shrank, so `partial_mortality` "
                "would count them twice. Give `growth` too, or remove it."
            )
        return self

    @property
    def extends(self) -> bool:
        return self.growth is not None and self.growth.extension_mm is not None

    def has(self, rate: str) -> bool:
        """Whether the rate needs no fit."""
        if rate == "growth_spread" and self.extends:
            return True
        own = getattr(self, rate, None)
        return bool(self.line(rate) or (isinstance(own, GivenLine) and own.replaces_fit))

    def line(self, rate: str) -> dict[str, float]:
        """Its terms, if it is given as a line."""
        if rate == "growth_spread" and self.growth and self.growth.sd:
            return {"intercept": math.log(self.growth.sd), "size": 0.0}
        own = getattr(self, rate, None)
        return own.terms if isinstance(own, GivenLine) else {}


Kind = Literal["fecundity", "survey", "outcome", "shape_factor", "speed"]


class SizedFile(FileEntry):
    """A file with a row for each colony and its size.

    With a column `taxon`, or the study's `by` columns, each population takes its own rows. A fit
    needs 10 rows, and each resample draws them again.
    """

    size: SizeSettings | None = None
    """What its sizes are. By default they are as in the census, or else areas in cm²."""


SizedFiles = Annotated[tuple[SizedFile, ...], OneOrMany]


class Measured(Section):
    """One table, with the study's key that names it."""

    kind: Kind
    file: SizedFiles
    key: str
    from_cm2: float = 0.0
    """Smaller colonies do not count."""

    @property
    def name(self) -> str:
        """The same for every model that reads these files in this way."""
        digest = hashlib.sha256(self.model_dump_json(include={"file"}).encode()).hexdigest()
        return f"{self.kind}-{digest[:12]}"


class Needs(Section):
    """What a group's model asks of the data."""

    fits_survival: bool = True
    fits_growth: bool = True
    tables: tuple[Measured, ...] = ()
    covariates: tuple[str, ...] = ()
    """The headers in its formulas."""
    formulas: dict[str, str] = {}
    """By rate, those that the study states."""
    of_variants: tuple[Measured, ...] = ()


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
    """Fit it instead, by nonlinear least squares: a row for each colony, with `size`, `fecundity`
    in any unit, and perhaps `taxon`."""
    factors: Annotated[dict[PartName, FecundityFactor], Field(max_length=8)] = {}
    """Name: a chance that multiplies fecundity."""
    from_cm2: NonNegative = 0.0
    """Smaller colonies do not breed."""

    def exponent_of(self, group: str) -> float:
        return of_group(self.exponent, group, type(self).model_fields["exponent"].default)


class _GivenOrFitted(Sourced):
    file: SizedFiles = ()
    """A table to fit it to, in place of the other keys."""

    @property
    def terms(self) -> dict[str, float]:
        return self.model_dump(exclude={"source", "file"}, exclude_none=True)

    @model_validator(mode="after")
    def _one_or_the_other(self) -> Self:
        names = [name for name in type(self).model_fields if name not in ("source", "file")]
        if len(self.terms) != (0 if self.file else len(names)):
            keys = ", ".join(f"`{name}`" for name in names)
            raise ValueError(f"it is either given or fitted. Set all of {keys}; or `file` alone.")
        return self


class ShapeFactor(_GivenOrFitted):
    """log₁₀ of the colony shape factor is normal about a line on log₁₀ of the area in m².

    A `file` has a row for each colony, with `size` and `shape_factor`.
    """

    intercept: float | None = None
    """Of the line."""
    slope: float | None = None
    """Of the line."""
    sd: Positive | None = None
    """About the line."""


class Threshold(_GivenOrFitted):
    """The Gumbel distribution of the year's dislodgement threshold.

    A `file` has a row for each year, with the fastest water `speed` in m/s.
    """

    location: Positive | None = None
    """The Gumbel's location."""
    scale: Positive | None = None
    """The Gumbel's scale."""


class StormSettings(Section):
    """A colony is dislodged in a year whose threshold is below its shape factor."""

    shape_factor: ShapeFactor
    threshold: Threshold
    substrate_mn_m2: Positive | None = None
    """The substrate's tensile strength, which turns speeds into thresholds."""

    @model_validator(mode="after")
    def _speeds_have_a_strength(self) -> Self:
        if self.threshold.file and self.substrate_mn_m2 is None:
            raise ValueError(
                "water speeds give a threshold only with the strength of the substrate. "
                "Set `substrate_mn_m2`."
            )
        return self
