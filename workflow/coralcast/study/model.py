"""The study's `model` and `uncertainty`."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from coralcast.errors import listed
from coralcast.intervals import FEWEST_DRAWS
from coralcast.study.formula import Formula, Term
from coralcast.study.rates import (
    OF_FISSION,
    EarlyStage,
    FecunditySettings,
    GivenLine,
    GivenRates,
    Measured,
    Needs,
    RecruitmentSettings,
    StormSettings,
)
from coralcast.study.section import OneOrMany, Positive, Section, of_group, require_rising

Shape = Literal["separate", "shared_slope", "one_line", "constant"]

WITH_RANDOM_EFFECTS = ("survival", "growth", "fission")


class RandomEffect(Section):
    """A census column whose levels each shift a rate."""

    bare_key = "column"

    column: Annotated[str, Field(min_length=1)]
    """A role, such as `site`, `plot` or `colony`, or any header."""
    slope: bool = False
    """Whether each level may have its own slope on size too."""


RandomEffects = Annotated[tuple[RandomEffect, ...], OneOrMany, Field(max_length=4)]


class FixedStructure(Section):
    """What the study settles of a rate's structure. AIC chooses the rest."""

    bare_key = "shape"

    shape: Shape | None = None
    """The environments have a line each, an intercept each, the same line, or a value that ignores
    size. Where the data cannot support what is fixed, the random effects are given up, then the
    shape, then the term in size²."""
    quadratic: bool | Literal["auto"] = "auto"
    """Whether to add a term in size². With `auto`, AIC chooses for a survival that has no `shape`
    here and no `terms`, and any other rate has none."""
    random_effects: RandomEffects | None = None
    """Exactly these, in place of a choice among the model's."""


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
            if fixed.shape == "constant" and (rate == "growth" or fixed.quadratic is True):
                raise ValueError(f"{rate} cannot be constant here. Choose one_line, or no shape.")
        return self


def _is_a_formula(text: str) -> str:
    Formula.parse(text)
    return text


FormulaText = Annotated[str, Field(max_length=500), AfterValidator(_is_a_formula)]


class Terms(Section):
    """Each rate's formula, in `size` and any header of the census.

    `a + b` is both terms, `a:b` their product, `a * b` all three, and `a^2` a power, up to 4.
    `environment:a` gives each environment its own coefficient. A header that holds one of these
    signs goes in backticks. There are no functions, so for a logarithm add a column. A column of
    numbers is a slope, and one of text a category of up to 30 levels; a site, a plot and a taxon
    are always text. A covariate is read at the interval's start.
    """

    survival: FormulaText | None = None
    """Such as `size + Depth`. By default, `size`."""
    growth: FormulaText | None = None
    """Such as `size * Treatment`. It must have `size`."""
    fission: FormulaText | None = None
    """Such as `size + Depth^2`."""
    recruitment: FormulaText | None = None
    """Such as `Treatment`: the log of the recruits for each unit of fecundity. It has no `size`. A
    recruit takes its site's or plot's value, and must have its own of any other covariate, which
    may not change through a colony's life."""
    growth_spread: FormulaText | None = None
    """The log of growth's standard deviation."""
    pieces: FormulaText | None = None
    """The log of the number of pieces into which a colony splits."""
    piece_size: FormulaText | None = None
    """A piece's size, less its parent's."""

    @model_validator(mode="after")
    def _size_is_where_it_belongs(self) -> Self:
        if self.growth and Term(size=1) not in Formula.parse(self.growth).terms:
            raise ValueError("next year's size depends on this year's. Add `size` to `growth`.")
        terms = Formula.parse(self.recruitment or "1").terms
        if any(term.size or term.by_environment for term in terms):
            raise ValueError(
                "recruitment already follows the environment, and size by "
                "`model.fecundity.exponent`. Give `recruitment` headers alone."
            )
        return self

    @property
    def formulas(self) -> dict[str, Formula]:
        """Of the rates for which the study states one."""
        return {rate: Formula.parse(text) for rate, text in self if text}

    @property
    def headers(self) -> tuple[str, ...]:
        return sum(self.formulas.values(), Formula.of([])).headers


GrowthShape = Literal["normal", "skewed", "auto"]
Equations = Literal["conserving", "published"]
Threshold = Literal["none", "intersection"] | Positive
Outside = Literal["end_bins", "rescale", "lose"]
AreaUnit = Literal["mm2", "cm2", "m2"]


_PLAIN_SD = ("growth_spread", "of_residuals")
# Even a level line of these is in units of size.
_GIVE_SIZES = ("given.growth", "given.growth_spread", "given.piece_size", "given.piece_size_spread")


class Power(Section):
    """A power of area, in place of its logarithm."""

    power: Annotated[float, Field(ge=0.01, le=1)]
    """The model's size is area to this power."""


class MeshRange(Section):
    """The areas at the middle of the first bin and of the last."""

    first_cm2: Positive
    """The area at the middle of the first bin."""
    last_cm2: Positive
    """The same for the last."""

    @model_validator(mode="after")
    def _first_is_smaller(self) -> Self:
        if self.first_cm2 >= self.last_cm2:
            raise ValueError("`first_cm2` is not below `last_cm2`. Give the smaller size first.")
        return self


class ModelSettings(Section):
    """The form of each population's model."""

    transform: Literal["log", "log10", "box_cox"] | Power = "log"
    """How area becomes the model's size. `box_cox` chooses for each population the power, from 0 to
    1, on which growth is most nearly a line with normal residuals. A model with given lines in size
    must state it."""
    unit: AreaUnit = "cm2"
    """Of the area that is transformed. It changes the terms of lines, and no result. Keys that end
    in `_cm2` stay in cm²."""
    bins: Annotated[int, Field(ge=10, le=1000)] = 200
    """The number of size bins in the mesh."""
    mesh: MeshRange | None = None
    """By default it follows the sizes that were seen."""
    class_edges_cm2: Annotated[tuple[Positive, ...], Field(max_length=101)] = ()
    """The edges of up to 100 size classes, in place of the mesh. With a census, each interval's
    matrix of plain counts is given too."""
    class_rates: Literal["integrated", "midpoint"] = "integrated"
    """A class's rates are averaged over the colonies that began a transition in it, or are those at
    its middle, as they are with no census. Midpoints suit only classes that are narrow beside a
    year's growth."""
    outside_mesh: Outside = "end_bins"
    """Colonies that would grow or shrink beyond the mesh go into its end bins, are shared among all
    bins, or are lost."""
    given: GivenRates = GivenRates()
    terms: Terms = Terms()
    growth_shape: GrowthShape = "auto"
    """The distribution of next year's size about the growth line. With `auto`, AIC chooses where
    the line and its spread by size are fitted, and otherwise it is normal."""
    year_effects: bool = True
    """False takes the surveyed years to be all that there are, as the papers do."""
    growth_sd: Literal["by_size", "of_residuals"] = "by_size"
    """`of_residuals` is one plain standard deviation for all sizes and environments."""
    early_stages: Annotated[tuple[EarlyStage, ...], Field(max_length=10)] = ()
    """In order. Offspring pass a year in each, and then enter the mesh. They count as colonies in
    no number, mean or size class, and multipliers on survival leave them alone."""
    storms: StormSettings | None = None
    recruitment: RecruitmentSettings = RecruitmentSettings()
    fecundity: FecunditySettings = FecunditySettings()
    intervals: Literal["per_colony", "rescaled"] = "per_colony"
    """How intervals that are not a year become yearly rates. `rescaled` is Cant et al.'s way: first
    sizes are advanced to a year before the end, and survival over Δ years is raised to the power
    1/Δ. It is biased, and is refused beyond 18 months."""
    random_effects: RandomEffects = ()
    """Up to four candidates for survival, growth and fission, of which AIC tries every subset.
    Plots are nested in sites. They need the extra `mixed`."""
    structure: Structures = Structures()
    large_class: Threshold | dict[str, Threshold] = "none"
    """The size in cm² above which colonies form one state: for all groups, or by name.
    `intersection` is where the growth lines of normal and stress cross. A low threshold biases
    λ."""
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

    @model_validator(mode="after")
    def _mesh_is_one_thing(self) -> Self:
        edges = self.class_edges_cm2
        require_rising(edges, "class_edges_cm2")
        if 0 < len(edges) < 3:
            raise ValueError("`class_edges_cm2` makes under two classes. Give three edges or more.")
        if edges and (self.mesh or self.bins != type(self).model_fields["bins"].default):
            raise ValueError(
                "`class_edges_cm2` takes the place of `mesh` and `bins`. Remove those."
            )
        ends = edges or (self.mesh and (self.mesh.first_cm2, self.mesh.last_cm2))
        if ends and (size := self.recruitment.size_cm2) and not ends[0] <= size <= ends[-1]:
            raise ValueError(
                f"recruits of {size:g} cm² lie outside the model's sizes, {ends[0]:g} to "
                f"{ends[-1]:g} cm². Change `recruitment.size_cm2`, or widen those."
            )
        if self.large_class != "none" and (
            ends or self.outside_mesh != "end_bins" or not self.fits_census_wholly
        ):
            raise ValueError(
                "a large class is fitted to the census, and sets the top of the mesh. Remove it; "
                "or else `mesh`, `class_edges_cm2`, `outside_mesh`, and given survival and growth."
            )
        return self

    @model_validator(mode="after")
    def _given_rates_suit_the_rest(self) -> Self:
        if self.transform == "box_cox" and (self.given_on_size or self.given.has("growth")):
            raise ValueError(
                "`box_cox` chooses the scale of size from fitted growth, and given rates need "
                "their own. Name theirs, such as `transform: {power: 0.1667}`."
            )
        for rate, fixed in self.structure:
            is_set = self.given.has(rate) or (rate, self.growth_sd) == _PLAIN_SD
            if is_set and fixed not in (FixedStructure(), FixedStructure(quadratic=False)):
                raise ValueError(f"`structure.{rate}` has no effect on a rate so set. Remove it.")
        for rate in self.terms.formulas:
            if rate == "recruitment" and self.recruitment.method != "observed":
                raise ValueError("`terms.recruitment` needs observed recruits. Remove it.")
            if rate != "recruitment" and (
                self.given.has(rate) or (rate, self.growth_sd) == _PLAIN_SD
            ):
                raise ValueError(f"`terms.{rate}` has no effect on a given rate. Remove one.")
        if self.growth_shape not in ("auto", "normal") and not self.needs.fits_growth:
            raise ValueError("`growth_shape` is fitted, and growth is given. Remove it.")
        if self.growth_sd == "of_residuals" and self.given.has("growth_spread"):
            raise ValueError("`growth_sd` has no effect on a given spread. Remove it.")
        if self.intervals == "rescaled" and not self.fits_census_wholly:
            raise ValueError("`rescaled` is a way to fit survival and growth. Remove `intervals`.")
        if self.given.extends and self.given.fission:
            raise ValueError("fission needs growth about a line. Remove it, or `extension_mm`.")
        if self.given.extends and self.outside_mesh != "end_bins":
            raise ValueError(
                "with `extension_mm`, colonies stop at the ends of the mesh. Remove `outside_mesh`."
            )
        if self.early_stages and self.recruitment.method == "observed":
            raise ValueError(
                "observed recruits have already lived through `early_stages`. Remove those, or "
                "choose another `recruitment.method`."
            )
        names = [stage.name for stage in self.early_stages]
        if len(set(names)) < len(names):
            raise ValueError("two of `early_stages` have one name. Give each its own.")
        return self

    @property
    def states(self) -> int:
        """The bins of the mesh, or the classes that take its place."""
        return len(self.class_edges_cm2) - 1 if self.class_edges_cm2 else self.bins

    @property
    def fits_census_wholly(self) -> bool:
        return not (self.given.has("survival") or self.given.has("growth"))

    @property
    def given_on_size(self) -> list[str]:
        """The keys whose numbers mean something only on this model's scale of size."""
        lines = {f"given.{rate}": each for rate, each in self.given if isinstance(each, GivenLine)}
        keys = [f"{key}.{term}" for key, each in lines.items() for term in each.terms]
        keys += ["given.growth.sd"] * bool(self.given.growth and self.given.growth.sd)
        for name, each in self.fecundity.factors.items():
            keys += [f"fecundity.factors.{name}.{term}" for term in each.terms if each.area is None]
        return keys

    @property
    def lines_in_doubt(self) -> list[str]:
        """The keys of the given lines that depend on `transform`, if the study leaves that out."""
        if "transform" in self.model_fields_set:
            return []
        lines = {f"given.{rate}": self.given.line(rate) for rate, _ in self.given}
        lines |= {
            f"fecundity.factors.{k}": each.terms for k, each in self.fecundity.factors.items()
        }
        return [
            key
            for key, terms in lines.items()
            if terms.get("size") or terms.get("size_squared") or (terms and key in _GIVE_SIZES)
        ]

    @property
    def lacks_without_census(self) -> list[str]:
        """The keys that must be set before the model can do without a census."""
        rates = ["survival", "growth", "growth_spread"]
        rates += OF_FISSION if any(map(self.given.has, OF_FISSION)) else []
        lacking = {
            **{f"given.{rate}": not self.given.has(rate) for rate in rates},
            "mesh": not (self.mesh or self.class_edges_cm2),
            "recruitment.method": self.recruitment.method == "observed",
            "recruitment.size_cm2": self.recruitment.size_cm2 is None,
        }
        return [key for key, lacks in lacking.items() if lacks]

    @property
    def tables(self) -> dict[str, Measured]:
        """Those that it is fitted to beside the census, by the rate that each gives."""
        recruitment, storms, factors = self.recruitment, self.storms, self.fecundity.factors
        every = {
            "fecundity": Measured(kind="fecundity", file=self.fecundity.file, key="fecundity"),
            "recruitment": Measured(
                kind="survey",
                file=recruitment.file,
                key="recruitment",
                from_cm2=recruitment.detection_cm2 or 0.0,
            ),
        }
        for name, each in factors.items():
            every[name] = Measured(kind="outcome", file=each.file, key=f"fecundity.factors.{name}")
        if storms:
            shapes, speeds = storms.shape_factor.file, storms.threshold.file
            every["shape_factor"] = Measured(
                kind="shape_factor", file=shapes, key="storms.shape_factor"
            )
            every["storms"] = Measured(kind="speed", file=speeds, key="storms.threshold")
        return {rate: table for rate, table in every.items() if table.file}

    @property
    def needs(self) -> Needs:
        return Needs(
            fits_survival=not self.given.has("survival"),
            fits_growth=not (self.given.has("growth") and self.given.has("growth_spread")),
            tables=tuple(self.tables.values()),
            covariates=self.terms.headers,
            formulas={rate: text for rate, text in self.terms if text},
        )

    @property
    def citations(self) -> dict[str, str]:
        """The `source` of each rate that the study says something of."""
        own = {rate: each.source for rate, each in self.given if each}
        if self.given.growth and self.given.growth.sd:
            own["growth_spread"] = own.get("growth_spread") or self.given.growth.source
        own |= {name: each.source for name, each in self.fecundity.factors.items()}
        own |= dict.fromkeys(["recruitment", "recruit_size"], self.recruitment.source)
        if self.recruitment.method == "calibrated":
            # The tuned value is not the source's.
            del own["recruitment"]
        own["fecundity"] = self.fecundity.source
        own |= {f"early_survival.{each.name}": each.source for each in self.early_stages}
        if self.storms:
            own["shape_factor"] = self.storms.shape_factor.source
            own["storms"] = self.storms.threshold.source
        return {rate: source for rate, source in own.items() if source}

    @property
    def effect_columns(self) -> tuple[str, ...]:
        """The census columns that some random effect needs."""
        lists = [self.random_effects, *(fixed.random_effects or () for _, fixed in self.structure)]
        return tuple(dict.fromkeys(effect.column for effects in lists for effect in effects))

    @property
    def named_groups(self) -> dict[str, tuple[str, ...]]:
        """Key: the groups that it names, which the census must have."""
        keys = {"large_class": self.large_class, "fecundity.exponent": self.fecundity.exponent}
        return {key: tuple(each) for key, each in keys.items() if isinstance(each, dict)}

    def large_class_of(self, group: str) -> Threshold:
        return of_group(self.large_class, group, type(self).model_fields["large_class"].default)


class UncertaintySettings(Section):
    """How the census is resampled for intervals."""

    method: Literal["bootstrap", "jackknife"] = "bootstrap"
    """The jackknife leaves out 5% at a time, and gives symmetric limits."""
    resamples: Annotated[int, Field(ge=0, le=100_000)] = 1000
    """With fewer than 40, none is drawn and there are no intervals."""
    unit: Literal["colony", "plot"] = "colony"
    """What is drawn or left out, each with all its transitions. Plots are right where neighbours
    share their luck, and about 20 are needed."""

    @property
    def drawn(self) -> int:
        """How many resamples are drawn: none, if they would be too few for an interval."""
        return self.resamples if self.resamples >= FEWEST_DRAWS else 0
