"""The one place where a model's options become stages and flows."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from coralcast.population import curves, known_areas, storms
from coralcast.population.arrivals import (
    Arrival,
    Growth,
    IntoOneState,
    NormalSizes,
    OneSize,
    SameForAll,
)
from coralcast.population.curves import Curve
from coralcast.population.flows import Chance, Flow, Model
from coralcast.population.form import Form
from coralcast.population.stages import Stage

Chances = tuple[Chance, ...]


def life_cycle(form: Form) -> Model:
    """P = σ (1 − κ) γ, H = σ κ τ f and F = σ φ ψ C; with a large class, δ leads into it."""
    mesh, large = Stage.from_mesh(form.mesh), form.large_class
    survives = _survives(form, background_survival(form))
    outgrows, splits = Chance(curves.logistic("progression")), Chance(curves.fission)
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
        piece_sd = curves.spread("piece_size_spread", form.pieces_fitted_on)
        piece_sizes = NormalSizes(curves.line("piece_size"), piece_sd, form.options.outside_mesh)
        flows.append(Flow("H", mesh, mesh, (*stays, splits), piece_sizes, curves.pieces))
    if not large:
        return Model((mesh,), (*flows, *maturing), early)

    edges = np.array([mesh.edges[-1], form.mesh.reach[1]])
    above = Stage("large", len(mesh.sizes), edges, form.scale.size([large.area_cm2]), form.scale)
    flows.append(Flow("P", mesh, above, (survives, outgrows), IntoOneState()))
    return Model((mesh, above), (*flows, *_from_large(form, above, mesh, births), *maturing), early)


def background_survival(form: Form) -> Curve:
    """As it was fitted or given: before storms and multipliers."""
    options = form.options
    if not options.mortality_at_cm2:
        return curves.logistic("survival")
    return curves.survival_from_table(
        options.mortality_at_cm2, options.mortality_stepped, form.scale
    )


def _survives(form: Form, background: Curve) -> Chance:
    withstands = storms.withstands(form.scale) if form.options.storms else None
    return ~Chance(curves.death(background, withstands))


def _growing(form: Form, mesh: Stage, whole: Chances) -> Iterator[Flow]:
    """With partial mortality, a survivor either grows or loses tissue."""
    growth: Arrival = known_areas.KnownAreas(known_areas.extended, is_gradual=True)
    if not form.options.extends:
        sd = curves.spread("growth_spread", form.growth_fitted_on)
        growth = Growth(curves.growth_mean(sd, form.scale), sd, form.options.outside_mesh)
    if not form.options.partial_mortality:
        yield Flow("P", mesh, mesh, whole, growth)
        return
    injured = Chance(curves.constant("partial_mortality.chance"))
    shrunk = known_areas.KnownAreas(known_areas.after_tissue_loss)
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
    chances = breeds if options.parent_survives else ()
    yield Flow("F", mesh, first, chances, arrival, curves.recruits(fecundity))
    for stage, (target, arrival) in zip(early, later, strict=True):
        lives = Chance(curves.constant(f"early_survival.{stage.name}"))
        yield Flow("P", stage, target, (lives,), arrival)


def _from_large(form: Form, large: Stage, mesh: Stage, births: Flow) -> list[Flow]:
    """As published, a colony that splits can shrink too, and so is counted twice."""
    assert form.large_class is not None
    survives = _survives(form, curves.constant("large.survival"))
    splits, shrinks = Chance(curves.large_fission), Chance(curves.constant("large.shrinkage"))
    may_shrink = (survives,) if form.large_class.equations == "published" else (survives, ~splits)
    pieces = curves.constant("large.pieces")
    return [
        Flow("P", large, large, (survives, ~splits, ~shrinks), IntoOneState()),
        Flow("P", large, mesh, (*may_shrink, shrinks), SameForAll("large_shrunk_size")),
        Flow("H", large, mesh, (survives, splits), SameForAll("large_piece_size"), pieces),
        replace(births, source=large, chances=(survives,) if births.chances else ()),
    ]
