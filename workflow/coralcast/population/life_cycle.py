"""The one place where a model's options become stages and flows."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from coralcast.population import curves
from coralcast.population.arrivals import (
    Arrival,
    Growth,
    IntoOneState,
    NormalSizes,
    OneSize,
    SameForAll,
)
from coralcast.population.flows import Chance, Flow, Model
from coralcast.population.stages import Mesh, Stage
from coralcast.study.model import Equations


@dataclass(frozen=True)
class LargeClass:
    """One more state, for all the colonies above the mesh."""

    area_cm2: float
    """The mean area of those that were seen, which gives their fecundity and their cover."""
    equations: Equations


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


def life_cycle(form: Form) -> Model:
    """P = σ (1 − κ) γ, H = σ κ τ f and F = σ φ ψ C; with a large class, δ leads into it."""
    mesh, large = Stage.from_mesh(form.mesh), form.large_class
    survives = ~Chance(curves.death(curves.logistic("survival")))
    outgrows, splits = Chance(curves.logistic("progression")), Chance(curves.fission)
    stays = (survives, ~outgrows) if large else (survives,)
    whole = (*stays, ~splits) if form.pieces_fitted_on else stays
    breeds = stays if large and large.equations == "published" else (survives,)

    growth_sd = curves.spread("growth_spread", form.growth_fitted_on)
    recruits = {"spread": SameForAll, "one_size": OneSize}[form.recruit_sizes]("recruit_size")
    flows = [
        Flow("P", mesh, mesh, whole, Growth(curves.growth_mean(growth_sd), growth_sd)),
        Flow("F", mesh, mesh, breeds, recruits, curves.recruits),
    ]
    if form.pieces_fitted_on:
        piece_sd = curves.spread("piece_size_spread", form.pieces_fitted_on)
        piece_sizes = NormalSizes(curves.line("piece_size"), piece_sd)
        flows.append(Flow("H", mesh, mesh, (*stays, splits), piece_sizes, curves.pieces))
    if not large:
        return Model((mesh,), tuple(flows))

    edges = np.array([mesh.edges[-1], form.mesh.reach[1]])
    above = Stage("large", len(mesh.sizes), edges, np.log([large.area_cm2]))
    flows.append(Flow("P", mesh, above, (survives, outgrows), IntoOneState()))
    return Model((mesh, above), (*flows, *_from_large(above, mesh, recruits, large.equations)))


def _from_large(large: Stage, mesh: Stage, recruits: Arrival, equations: Equations) -> list[Flow]:
    """As published, a colony that splits can shrink too, and so is counted twice."""
    survives = ~Chance(curves.death(curves.constant("large.survival")))
    splits, shrinks = Chance(curves.large_fission), Chance(curves.constant("large.shrinkage"))
    may_shrink = (survives,) if equations == "published" else (survives, ~splits)
    pieces = curves.constant("large.pieces")
    return [
        Flow("P", large, large, (survives, ~splits, ~shrinks), IntoOneState()),
        Flow("P", large, mesh, (*may_shrink, shrinks), SameForAll("large_shrunk_size")),
        Flow("H", large, mesh, (survives, splits), SameForAll("large_piece_size"), pieces),
        Flow("F", large, mesh, (survives,), recruits, curves.recruits),
    ]
