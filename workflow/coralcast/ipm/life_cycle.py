"""The life cycle: its stages, and the flows between them that make up the kernel.

`life_cycle` turns a `Form` into flows. The kernel, its sensitivities and the projection of whole
colonies all read those, and so agree.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from coralcast.arrays import Array, Integers
from coralcast.ipm import rates as curves
from coralcast.ipm.distributions import (
    AboutALine,
    Arrival,
    IntoOneState,
    KnownAreas,
    NormalSizes,
    OneSize,
    SameForAll,
    after_tissue_loss,
    extended,
)
from coralcast.ipm.mesh import Mesh, Scale, Stage
from coralcast.ipm.rates import Colonies, Curve, Line, Params
from coralcast.study.formula import Term
from coralcast.study.model import Equations, ModelSettings, Outside

Part = Literal["P", "H", "F"]


@dataclass(frozen=True)
class Chance:
    """That an event happens within a year; `~chance` is that it does not."""

    event: Curve
    happens: bool = True

    def __call__(self, params: Params, sizes: Array) -> Array:
        chance = self.event(params, sizes)
        return chance if self.happens else 1 - chance

    def __invert__(self) -> "Chance":
        return Chance(self.event, not self.happens)


@dataclass(frozen=True)
class Flow:
    """One term of the kernel: chances × count × arrival."""

    part: Part
    source: Stage
    target: Stage
    chances: tuple[Chance, ...]
    arrival: Arrival
    count: Curve = curves.one

    @property
    def factors(self) -> tuple[Curve, ...]:
        return (*self.chances, self.count)

    def expected(self, params: Params, sizes: Array) -> Array:
        """The colonies that one colony of each size sends along this flow."""
        expected = self.count(params, sizes)
        for chance in self.chances:
            expected = expected * chance(params, sizes)
        return expected

    def mean_count(self, params: Params) -> Array:
        """In each state, among the colonies that take this flow."""
        source = self.source
        counts = self.count(params, source.points)
        if source.within is None:
            return counts
        expected = self.expected(params, source.points)
        taking = source.averaged(expected / counts)
        return np.divide(
            source.averaged(expected), taking, source.averaged(counts), where=taking > 0
        )


@dataclass(frozen=True)
class Model:
    """A life cycle. Its stages are in order of size, and the first is the mesh."""

    stages: tuple[Stage, ...]
    flows: tuple[Flow, ...]
    early: tuple[Stage, ...] = ()
    """Such as larvae. They have no area, are no colonies, and come last in the vector."""

    @property
    def area_cm2(self) -> Array:
        """The area of one colony in each state."""
        return self._with_early([stage.area_cm2 for stage in self.stages])

    @property
    def edges(self) -> Array:
        """The sizes that bound the states of colonies."""
        return np.concatenate([self.stages[0].edges[:1], *(each.edges[1:] for each in self.stages)])

    @property
    def state_names(self) -> list[str]:
        """The name of each state's stage."""
        return [stage.name for stage in (*self.stages, *self.early) for _ in stage.sizes]

    @property
    def births(self) -> Flow:
        return next(flow for flow in self.flows if flow.part == "F")

    @property
    def settling(self) -> Flow:
        """The flow by which recruits reach the mesh."""
        if not self.early:
            return self.births
        return next(flow for flow in self.flows if flow.source is self.early[-1])

    def offspring(self, params: Params) -> Array:
        """The vector of one new offspring. A batch gives a row for each draw."""
        return self._arriving(self.births, params)

    def recruit(self, params: Params) -> Array:
        """The vector of one recruit, which has passed any early stages."""
        return self._arriving(self.settling, params)

    def fecundity(self, params: Params) -> Array:
        """The offspring a year of one colony in each state."""
        vector = self._zeros(params)
        for flow in self.flows:
            if flow.part == "F":
                expected = flow.expected(params, flow.source.points)
                vector[..., flow.source.states] += flow.source.averaged(expected)
        return vector

    def survival(self, params: Params) -> Array:
        """The chance that a colony in each state lives through the year; 1 in the early stages."""
        vector = self._zeros(params) + 1
        for stage in self.stages:
            survives = next(flow for flow in self.flows if flow.source is stage).chances[0]
            vector[..., stage.states] = stage.averaged(survives(params, stage.points))
        return vector

    def _arriving(self, flow: Flow, params: Params) -> Array:
        vector = self._zeros(params)
        vector[..., flow.target.states] = flow.arrival.shares(params, flow.target)
        return vector

    def _zeros(self, params: Params) -> Array:
        return np.zeros((*np.shape(params["recruitment.settlement"])[:1], len(self.area_cm2)))

    def place(self, area_cm2: Array, weights: Array | float = 1.0) -> Array:
        """The population vector of colonies with these areas."""
        home = self.stage_of(area_cm2)
        return self._with_early(
            [stage.place(area_cm2, weights * (home == i)) for i, stage in enumerate(self.stages)]
        )

    def stage_of(self, area_cm2: Array) -> Integers:
        tops = [stage.edges[-1] for stage in self.stages[:-1]]
        return np.searchsorted(tops, self.stages[0].scale.size(area_cm2))

    def _with_early(self, by_stage: list[Array]) -> Array:
        return np.concatenate([*by_stage, np.zeros(len(self.early))])


@dataclass(frozen=True)
class LargeClass:
    """One more state, for all the colonies above the mesh."""

    area_cm2: float
    """The mean area of those that were seen, which gives their fecundity and their cover."""
    equations: Equations


@dataclass(frozen=True)
class Options:
    """What the study chooses, whatever the data."""

    mortality_at_cm2: tuple[float, ...] = ()
    """Where survival comes from a table, its areas."""
    mortality_stepped: bool = False
    storms: bool = False
    extends: bool = False
    """Whether growth is by extension, and not about a line."""
    partial_mortality: bool = False
    outside_mesh: Outside = "end_bins"
    fecundity_factors: tuple[str, ...] = ()
    fertile_from_cm2: float = 0.0
    parent_survives: bool = True
    early_stages: tuple[str, ...] = ()
    growth_shape: str = "normal"

    @classmethod
    def of(cls, model: ModelSettings, growth_shape: str = "normal") -> "Options":
        survival = model.given.survival
        return cls(
            mortality_at_cm2=(survival.at_cm2 or (1.0,)) if survival and survival.mortality else (),
            mortality_stepped=bool(survival and survival.between == "stepped"),
            storms=model.storms is not None,
            extends=model.given.extends,
            partial_mortality=model.given.partial_mortality is not None,
            outside_mesh=model.outside_mesh,
            fecundity_factors=tuple(model.fecundity.factors),
            fertile_from_cm2=model.fecundity.from_cm2,
            parent_survives=model.recruitment.parent_survives,
            early_stages=tuple(stage.name for stage in model.early_stages),
            growth_shape=growth_shape,
        )


@dataclass(frozen=True)
class Form:
    """All of a model but its parameters. It is the same in every environment and resample."""

    mesh: Mesh
    growth_fitted_on: tuple[float, float]
    """The smallest and largest size behind the spread of growth."""
    recruit_sizes: Literal["spread", "one_size"]
    pieces_fitted_on: tuple[float, float] | None = None
    """The same for the spread of the pieces' sizes. With none, no colony on the mesh splits."""
    large_class: LargeClass | None = None
    options: Options = Options()
    terms: dict[str, tuple[Term, ...]] = field(default_factory=dict, hash=False)
    """By rate, those of its formula beyond the intercept, size and size²."""
    colonies: tuple[Colonies, ...] = field(default=(), hash=False)
    """The covariates over which the rates are averaged: `projection.at`, or the last census's."""
    survival_fitted_on: tuple[float, float] | None = None
    """Where survival is curved, the sizes beyond which it is held level."""

    def line(self, rate: str) -> Line:
        held = self.survival_fitted_on if rate == "survival" else None
        return Line(rate, self.terms.get(rate, ()), self.colonies, held)

    @property
    def scale(self) -> Scale:
        return self.mesh.scale


Chances = tuple[Chance, ...]


def life_cycle(form: Form, bins: int | None = None) -> Model:
    """A model's stages, and a flow for each term of its kernel.

    P = σ (1 − κ) γ, H = σ κ τ f and F = σ φ ψ C, in the symbols of `ipm/kernel.py`. With a large
    class, a survivor enters it with chance δ(z), and P and H gain the factor 1 − δ.
    With `bins`, a coarse mesh of so many stands for the form's own (see `ipm/coarse.py`).
    """
    mesh, large = Stage.from_mesh(form.mesh), form.large_class
    mesh = mesh.coarsened(bins) if bins else mesh
    survives = _survives(form, background_survival(form))
    outgrows = Chance(curves.logistic(form.line("progression")))
    splits = Chance(fission_chance(form))
    stays = (survives, ~outgrows) if large else (survives,)
    whole = (*stays, ~splits) if form.pieces_fitted_on else stays
    breeds = stays if large and large.equations == "published" else (survives,)

    early = tuple(
        Stage(name, len(mesh.sizes) + bool(large) + at, np.zeros(2), np.zeros(1))
        for at, name in enumerate(form.options.early_stages)
    )
    births, *maturing = _to_recruits(form, mesh, early, breeds)
    flows = [*_growing(form, mesh, whole), births]
    if form.pieces_fitted_on:
        sd = _on(mesh, piece_spread(form))
        sizes = NormalSizes(form.line("piece_size"), sd, form.options.outside_mesh)
        pieces = curves.pieces(form.line("pieces"))
        flows.append(Flow("H", mesh, mesh, (*stays, splits), sizes, pieces))
    if not large:
        return Model((mesh,), (*flows, *maturing), early)

    edges = np.array([mesh.edges[-1], form.mesh.reach[1]])
    above = Stage("large", len(mesh.sizes), edges, form.scale.size([large.area_cm2]), form.scale)
    flows.append(Flow("P", mesh, above, (survives, outgrows), IntoOneState()))
    return Model((mesh, above), (*flows, *_from_large(form, above, mesh, births), *maturing), early)


def background_survival(form: Form) -> Curve:
    """σ(z) as it was fitted or given: before storms and multipliers."""
    options = form.options
    if not options.mortality_at_cm2:
        return curves.logistic(form.line("survival"))
    return curves.survival_from_table(
        options.mortality_at_cm2, options.mortality_stepped, form.scale
    )


def growth_spread(form: Form) -> Curve:
    """The sd of next year's size, with what the colonies' different covariates add to it."""
    sd = curves.spread(form.line("growth_spread"), form.growth_fitted_on)
    return curves.widened(sd, form.line("growth"))


def piece_spread(form: Form) -> Curve:
    """The same for a piece's size."""
    assert form.pieces_fitted_on
    sd = curves.spread(form.line("piece_size_spread"), form.pieces_fitted_on)
    return curves.widened(sd, form.line("piece_size"))


def fission_chance(form: Form, *, large: bool = False) -> Curve:
    """κ(z) on the mesh, or κ₂ in the large class."""
    if large:
        return curves.splitting(_in_large_class(form, "fission"), limited=False)
    return curves.splitting(curves.logistic(form.line("fission")), limited=True)


def _on(mesh: Stage, sd: Curve) -> Curve:
    return lambda params, sizes: mesh.sharpened(sd(params, sizes))


def _in_large_class(form: Form, rate: str) -> Curve:
    assert form.mesh.top is not None
    return curves.in_large_class(form.line(rate), form.mesh.top)


def _survives(form: Form, background: Curve) -> Chance:
    withstands = curves.withstands(form.scale) if form.options.storms else None
    return ~Chance(curves.death(background, withstands))


def _growing(form: Form, mesh: Stage, whole: Chances) -> Iterator[Flow]:
    """With partial mortality, a survivor either grows or loses tissue."""
    growth: Arrival = KnownAreas(extended, is_gradual=True)
    if not form.options.extends:
        line, shape = form.line("growth"), AboutALine.named(form.options.growth_shape)
        sd = growth_spread(form)
        mean = curves.growth_mean(line, sd, form.scale, shape.of_mean_area)
        growth = shape(mean, _on(mesh, sd), form.options.outside_mesh, is_gradual=True)
    if not form.options.partial_mortality:
        yield Flow("P", mesh, mesh, whole, growth)
        return
    injured = Chance(curves.constant("partial_mortality.chance"))
    shrunk = KnownAreas(after_tissue_loss)
    yield Flow("P", mesh, mesh, (*whole, ~injured), growth)
    yield Flow("P", mesh, mesh, (*whole, injured), shrunk)


def _to_recruits(
    form: Form, mesh: Stage, early: tuple[Stage, ...], breeds: Chances
) -> Iterator[Flow]:
    """From the parents, and then from each early stage, to the next or to the mesh."""
    options = form.options
    recruits = {"spread": SameForAll, "one_size": OneSize}[form.recruit_sizes]("recruit_size")
    steps: list[tuple[Stage, Arrival]] = [(stage, IntoOneState()) for stage in early]
    (first, arrival), *later = [*steps, (mesh, recruits)]
    fecundity = curves.fecundity(form.scale, options.fecundity_factors, options.fertile_from_cm2)
    fecundity = curves.with_covariates(fecundity, form.line("recruitment"))
    chances = breeds if options.parent_survives else ()
    yield Flow("F", mesh, first, chances, arrival, curves.recruits(fecundity))
    for stage, (target, arrival) in zip(early, later, strict=True):
        lives = Chance(curves.constant(f"early_survival.{stage.name}"))
        yield Flow("P", stage, target, (lives,), arrival)


def _from_large(form: Form, large: Stage, mesh: Stage, births: Flow) -> list[Flow]:
    """As published, a colony that splits can shrink too, and so is counted twice."""
    assert form.large_class is not None
    survives = _survives(form, _in_large_class(form, "survival"))
    splits = Chance(fission_chance(form, large=True))
    shrinks = Chance(curves.constant("large.shrinkage"))
    may_shrink = (survives,) if form.large_class.equations == "published" else (survives, ~splits)
    pieces = curves.constant("large.pieces")
    return [
        Flow("P", large, large, (survives, ~splits, ~shrinks), IntoOneState()),
        Flow("P", large, mesh, (*may_shrink, shrinks), SameForAll("large_shrunk_size")),
        Flow("H", large, mesh, (survives, splits), SameForAll("large_piece_size"), pieces),
        replace(births, source=large, chances=(survives,) if births.chances else ()),
    ]
