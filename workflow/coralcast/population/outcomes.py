"""A population's eigen-analysis in every environment, with intervals from its resamples."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from coralcast.notes import Note
from coralcast.population.analysis import Analysis
from coralcast.population.curves import Params
from coralcast.population.draws import Draws
from coralcast.population.eigen import dominant
from coralcast.population.kernel import Kernel, build_kernel
from coralcast.population.life_cycle import Form, life_cycle

_RESAMPLED: dict[str, Callable[[Analysis], float]] = {
    "lambda": lambda analysis: analysis.growth_rate,
    "doubling_time": lambda analysis: analysis.doubling_time,
    "halving_time": lambda analysis: analysis.halving_time,
    "net_reproductive_rate": lambda analysis: analysis.net_reproductive_rate,
    "generation_time": lambda analysis: analysis.generation_time,
    "replacement_time": lambda analysis: analysis.replacement_time,
    "life_expectancy": lambda analysis: analysis.mean_life_expectancy,
    "elasticity_P": lambda analysis: analysis.elasticity_of(analysis.kernel.P),
    "elasticity_H": lambda analysis: analysis.elasticity_of(analysis.kernel.H),
    "elasticity_F": lambda analysis: analysis.elasticity_of(analysis.kernel.F),
    "reactivity_least": lambda analysis: analysis.reactivity_bounds[0],
    "reactivity_most": lambda analysis: analysis.reactivity_bounds[1],
    "inertia_least": lambda analysis: analysis.inertia_bounds[0],
    "inertia_most": lambda analysis: analysis.inertia_bounds[1],
}
_WIDE_MARGIN = 0.5
_NOTABLE_SHIFT = 0.005
_NOTABLE_SHARE_FALLEN_BACK = 0.05


@dataclass(frozen=True)
class Outcomes:
    """Each frame has the column `environment`."""

    growth_rates: pd.DataFrame
    """lambda, lower, upper; and λ on a wide_mesh and a fine_mesh"""
    measures: pd.DataFrame
    """measure, estimate, lower, upper"""
    by_size: pd.DataFrame
    """area_cm2, stable_share, reproductive_value, life_expectancy, elasticity"""
    notes: tuple[Note, ...]


def analyse_kernels(form: Form, kernels: Mapping[str, Kernel], draws: Draws) -> Outcomes:
    """`kernels` has the estimate's kernel for each environment."""
    growth_rates, measures, by_size = [], [], []
    notes = list(_fallback_notes(draws))
    for environment, kernel in kernels.items():
        analysis = Analysis(kernel)
        on_other_meshes = _on_other_meshes(form, draws.params(environment, 0))
        table = _with_intervals(form, analysis, draws, environment)
        # The second eigenvalue costs many times what all the rest does, so it has no interval.
        table.loc["damping_ratio", "estimate"] = analysis.damping_ratio
        growth_rate, lower, upper = table.loc["lambda"]
        growth_rates.append(
            {"environment": environment, "lambda": growth_rate, "lower": lower, "upper": upper}
            | on_other_meshes
        )
        measures.append(table.drop(index="lambda").reset_index().assign(environment=environment))
        by_size.append(_by_size(analysis).assign(environment=environment))
        found = _kernel_notes(environment, analysis, on_other_meshes)
        notes += [replace(note, environment=environment) for note in found]
    return Outcomes(
        pd.DataFrame(growth_rates),
        pd.concat(measures, ignore_index=True),
        pd.concat(by_size, ignore_index=True),
        tuple(notes),
    )


def _with_intervals(form: Form, estimate: Analysis, draws: Draws, environment: str) -> pd.DataFrame:
    model = life_cycle(form)
    values = np.empty((len(draws), len(_RESAMPLED)))
    for draw in range(len(draws)):
        params = draws.params(environment, draw)
        analysis = Analysis(build_kernel(model, params), near=estimate) if draw else estimate
        values[draw] = [measure(analysis) for measure in _RESAMPLED.values()]
    lower, upper = draws.interval(values)
    return pd.DataFrame(
        {"estimate": values[0], "lower": lower, "upper": upper},
        index=pd.Index(list(_RESAMPLED), name="measure"),
    )


def _by_size(analysis: Analysis) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "area_cm2": analysis.kernel.area_cm2,
            "stable_share": analysis.stable_sizes,
            "reproductive_value": analysis.reproductive_values,
            "life_expectancy": analysis.life_expectancy,
            "elasticity": analysis.elasticity.sum(axis=0),
        }
    )


def _on_other_meshes(form: Form, params: Params) -> dict[str, float]:
    """The top of the mesh acts as a largest size, which more bins do not reveal: try both."""
    mesh = form.mesh
    same_width = round(mesh.bins * (1 + 2 * _WIDE_MARGIN) / (1 + 2 * mesh.margin))
    others = {
        "wide_mesh": replace(mesh, margin=_WIDE_MARGIN, bins=same_width),
        "fine_mesh": replace(mesh, bins=2 * mesh.bins),
    }
    return {
        name: dominant(build_kernel(life_cycle(replace(form, mesh=other)), params).K)[0]
        for name, other in others.items()
    }


def _kernel_notes(
    environment: str, analysis: Analysis, on_other_meshes: Mapping[str, float]
) -> Iterator[Note]:
    growth_rate = analysis.growth_rate
    wide, fine = on_other_meshes["wide_mesh"], on_other_meshes["fine_mesh"]
    if abs(wide - growth_rate) >= _NOTABLE_SHIFT:
        yield Note(
            "mesh_margin",
            f"In {environment}, λ moves from {growth_rate:.3f} to {wide:.3f} on a mesh with a "
            f"margin of {_WIDE_MARGIN:.0%}: it depends on sizes beyond those that were seen.",
        )
    if abs(fine - growth_rate) >= _NOTABLE_SHIFT:
        yield Note(
            "mesh_bins",
            f"In {environment}, λ moves from {growth_rate:.3f} to {fine:.3f} with twice the bins. "
            "Raise model.bins.",
        )
    if growth_rate == 0:
        yield Note(
            "no_survivors",
            f"In {environment} no colony lives through a year. λ is 0, and the other long-run "
            "measures mean nothing. Those that divide by it are left empty.",
        )
    elif not (analysis.kernel.F.any() or analysis.kernel.H.any()):
        yield Note(
            "survivors_only",
            f"In {environment} nothing adds colonies, so λ cannot exceed 1 and describes only the "
            "survivors, and generation times are infinite. Judge the population by its cover.",
        )


def _fallback_notes(draws: Draws) -> Iterator[Note]:
    if count := int(draws.fell_back.sum()):
        resamples = len(draws) - 1
        yield Note(
            "resamples_fell_back",
            f"In {count} of {resamples} resamples a rate needed Firth's correction, or had too "
            "little data and kept the estimate's value. All of them are in the intervals.",
            "warning" if count > _NOTABLE_SHARE_FALLEN_BACK * resamples else "info",
        )
    if len(draws) == 1:
        yield Note("no_resamples", "There are no resamples, so λ has no interval.")
