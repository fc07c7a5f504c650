"""A population's tables of λ and its eigen-analysis, with intervals from its resamples."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise, tee

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.ipm.coarse import anchored, fewest_bins, refined
from coralcast.ipm.draws import Draws
from coralcast.ipm.eigen import Analysis, dominant, each_eigen
from coralcast.ipm.kernel import Kernel, batch_size, build_kernel, each_kernel
from coralcast.ipm.life_cycle import Form, Model, life_cycle
from coralcast.ipm.long_run import (
    MARGINS,
    NOTABLE_SHIFT,
    long_run_limits,
    resampled_growth,
    wide_growth_rate,
)
from coralcast.ipm.mesh import Start
from coralcast.ipm.perturbation import by_rate, ltre, sensitivities
from coralcast.ipm.rates import Params
from coralcast.ipm.transients import transient_table
from coralcast.names import NORMAL, STRESS
from coralcast.notes import Note

_LIMITS = ("lower", "upper", "lower_surveyed", "upper_surveyed")
_NOTABLE_GAP = 0.02
_NOTABLE_SHARE_OF_DIFFERENCE = 0.2

_MEASURES: dict[str, Callable[[Analysis], float]] = {
    "doubling_time": lambda analysis: analysis.doubling_time,
    "halving_time": lambda analysis: analysis.halving_time,
    "net_reproductive_rate": lambda analysis: analysis.net_reproductive_rate,
    "generation_time": lambda analysis: analysis.generation_time,
    "replacement_time": lambda analysis: analysis.replacement_time,
    "life_expectancy": lambda analysis: analysis.mean_life_expectancy,
    "mean_size": lambda analysis: analysis.mean_area_cm2,
    "elasticity_P": lambda analysis: analysis.elasticity_of(analysis.kernel.P),
    "elasticity_H": lambda analysis: analysis.elasticity_of(analysis.kernel.H),
    "elasticity_F": lambda analysis: analysis.elasticity_of(analysis.kernel.F),
    "reactivity_least": lambda analysis: analysis.reactivity_bounds[0],
    "reactivity_most": lambda analysis: analysis.reactivity_bounds[1],
    "inertia_least": lambda analysis: analysis.inertia_bounds[0],
    "inertia_most": lambda analysis: analysis.inertia_bounds[1],
}


@dataclass(frozen=True)
class Outcomes:
    """The group's rows of the result tables of these names. `growth_rates` is `lambda`."""

    growth_rates: pd.DataFrame
    eigen_analysis: pd.DataFrame
    by_size: pd.DataFrame
    sensitivity: pd.DataFrame
    matrix: pd.DataFrame
    ltre: pd.DataFrame
    ltre_by_rate: pd.DataFrame
    ltre_total: pd.DataFrame
    year_variation: pd.DataFrame
    heat_effect: pd.DataFrame
    transients: pd.DataFrame
    resampled: pd.DataFrame
    """λ of the surveyed years, with a column for each environment and a row for each draw."""
    notes: tuple[Note, ...]
    survey_plan: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True, eq=False)
class _Resampled:
    """One environment's results, with a row for each draw."""

    growth_rate: Array
    measures: pd.DataFrame
    elasticity_by_size: Array
    sensitivity: pd.DataFrame
    params: pd.DataFrame


def analyse_kernels(
    form: Form, kernels: Mapping[str, Kernel], draws: Draws, start: Start | None = None
) -> Outcomes:
    """λ, the eigen-analysis, the sensitivities and the LTRE, each with its 95% limits.

    λ and the effect of heat have those of the long run. The rest describe the surveyed years.
    `kernels` has the estimate's kernel for each environment, and `start` the colonies from
    which the transients start.
    """
    model, bins = life_cycle(form), fewest_bins(form, draws)
    coarse = life_cycle(form, bins) if bins else None
    tables, found, long_run, notes = [], {}, {}, list(draws.notes)
    is_long_run_apart = bool(draws.year_sds) or "mesh.margin" in draws.long_run.at(NORMAL)
    for environment, kernel in kernels.items():
        estimate = Analysis(kernel)
        own = found[environment] = _resampled(model, coarse, draws, environment)
        other_meshes = on_other_meshes(form, draws.params(environment, 0))
        surveyed = draws.interval(own.growth_rate, positive=True)
        limits, long_run[environment] = np.array([*surveyed, *surveyed]), own.growth_rate
        if is_long_run_apart:
            long_run[environment] = resampled_growth(form, draws.long_run, environment)
            limits[:2] = long_run_limits(draws, long_run[environment])
        limits = np.minimum(limits, 1.0 if adds_nothing(kernel) else np.inf)
        named = dict(zip(_LIMITS, limits.tolist(), strict=True))
        parts = (
            pd.DataFrame([{"lambda": estimate.growth_rate, **named, **other_meshes}]),
            _measure_table(estimate, own, draws),
            _size_table(estimate, own, draws).assign(stage=model.state_names),
            _sensitivity_table(own, draws),
            matrix_table(model, estimate) if form.mesh.classes else pd.DataFrame(),
        )
        tables.append([part.assign(environment=environment) for part in parts])
        flags = kernel_notes(environment, form, estimate, other_meshes)
        notes += [replace(note, environment=environment) for note in flags]
    rates, measures, sizes, slopes, cells = (pd.concat(each) for each in zip(*tables, strict=True))
    by_parameter, by_each_rate, total = _ltre_tables(model, coarse, found, draws)
    notes += gap_notes(total)
    resampled = pd.DataFrame({name: own.growth_rate for name, own in found.items()})
    return Outcomes(
        *(rates, measures, sizes, slopes, cells, by_parameter, by_each_rate, total),
        _year_table(draws.long_run),
        _heat_table(long_run, draws.long_run if is_long_run_apart else draws),
        transient_table(form, draws, start, bins) if start else pd.DataFrame(),
        resampled,
        tuple(notes),
    )


def _year_table(draws: Draws) -> pd.DataFrame:
    if (sds := pd.DataFrame(draws.year_sds)).empty:
        return sds
    return _summary(sds, draws, ["sd", "lower", "upper"]).reset_index(names="rate")


def _heat_table(growth_rates: Mapping[str, Array], draws: Draws) -> pd.DataFrame:
    """λ under stress less λ in normal years, in the long run."""
    if STRESS not in growth_rates:
        return pd.DataFrame()
    difference = pd.DataFrame(growth_rates[STRESS] - growth_rates[NORMAL])
    return _summary(difference, draws, ["difference", "lower", "upper"])


def _batches(model: Model, draws: Draws, environment: str) -> Iterator[Params]:
    """Every environment gets the same parameters, and a multiplier for each rate as a whole."""
    rates = ["survival", "growth", "recruitment"]
    rates += ["fission"] * any(flow.part == "H" for flow in model.flows)
    rates += ["storms"] * ("storms.location" in draws.values[environment])
    names = [f"{rate}.multiplier" for rate in rates]
    names += [name for own in draws.values.values() for name in own if name.endswith(".multiplier")]
    for batch in draws.batches(environment):
        ones = np.ones((batch_size(batch), 1))
        yield {**batch, **{name: batch.get(name, ones) for name in names}}


def _resampled(model: Model, coarse: Model | None, draws: Draws, environment: str) -> _Resampled:
    if coarse is None:
        return _of_each_draw(model, draws, environment)
    exact, found = (
        _of_each_draw(model, draws.estimate, environment),
        _of_each_draw(coarse, draws, environment),
    )
    return _Resampled(
        anchored(found.growth_rate, exact.growth_rate, positive=True),
        anchored(found.measures, exact.measures, positive=True),
        refined(found.elasticity_by_size, exact.elasticity_by_size[0], coarse, model),
        anchored(found.sensitivity, exact.sensitivity),
        found.params,
    )


def _of_each_draw(model: Model, draws: Draws, environment: str) -> _Resampled:
    rates, measures, by_size, slopes, params = [], [], [], [], []
    for batch in _batches(model, draws, environment):
        eigens, (kernels, same) = [], tee(each_kernel(model, batch))
        analyses = map(Analysis, kernels, each_eigen(each.K for each in same))
        for analysis, offspring in zip(analyses, model.offspring(batch), strict=True):
            eigens.append(analysis.eigen)
            measures.append([measure(analysis) for measure in _MEASURES.values()])
            measures[-1].append(analysis.equilibrium_cover_cm2(offspring))
            by_size.append(analysis.elasticity_by_size)
        rates += [each.value for each in eigens]
        slopes.append(pd.DataFrame(sensitivities(model, batch, eigens)))
        params.append(pd.DataFrame({name: column[:, 0] for name, column in batch.items()}))
    return _Resampled(
        np.array(rates),
        pd.DataFrame(measures, columns=[*_MEASURES, "equilibrium_cover"]),
        np.array(by_size),
        pd.concat(slopes, ignore_index=True),
        pd.concat(params, ignore_index=True),
    )


def _summary(
    values: pd.DataFrame, draws: Draws, columns: Sequence[str], **how: bool
) -> pd.DataFrame:
    """A row for each column of `values`, with its estimate and its limits under `columns`."""
    numbers = values.to_numpy(float)
    summary = zip(columns, (numbers[0], *draws.interval(numbers, **how)), strict=True)
    return pd.DataFrame(dict(summary), index=values.columns)


def _by_parameter(table: pd.DataFrame) -> pd.DataFrame:
    names = table.index.str.split(".", n=1)
    return table.assign(rate=names.str[0], term=names.str[1]).reset_index(drop=True)


def _measure_table(estimate: Analysis, found: _Resampled, draws: Draws) -> pd.DataFrame:
    table = _summary(found.measures, draws, ["estimate", "lower", "upper"], positive=True)
    # The second eigenvalue costs many times what all the rest does, so it has no interval.
    table.loc["damping_ratio", "estimate"] = estimate.damping_ratio
    return table.reset_index(names="measure")


def _size_table(estimate: Analysis, found: _Resampled, draws: Draws) -> pd.DataFrame:
    columns = ["elasticity", "elasticity_lower", "elasticity_upper"]
    return _summary(pd.DataFrame(found.elasticity_by_size), draws, columns, positive=True).assign(
        area_cm2=estimate.kernel.area_cm2,
        stable_share=estimate.stable_sizes,
        reproductive_value=estimate.reproductive_values,
        life_expectancy=estimate.life_expectancy,
        recruits=estimate.kernel.F.sum(axis=0),
    )


def _sensitivity_table(found: _Resampled, draws: Draws) -> pd.DataFrame:
    slopes = found.sensitivity
    growth_rate = np.where(found.growth_rate > 0, found.growth_rate, np.nan)
    both: dict[str, pd.DataFrame] = {
        "sensitivity": slopes,
        "elasticity": (slopes * found.params[slopes.columns]).div(growth_rate, axis=0),
    }
    parts = [
        _summary(each, draws, [name, f"{name}_lower", f"{name}_upper"])
        for name, each in both.items()
    ]
    return _by_parameter(pd.concat(parts, axis=1))


def _ltre_tables(
    model: Model, coarse: Model | None, found: Mapping[str, _Resampled], draws: Draws
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Stress minus normal: by parameter, by rate, and in all."""
    if STRESS not in found:
        return pd.DataFrame(), pd.DataFrame(), pd.DataFrame()

    def contributions(model: Model, draws: Draws) -> pd.DataFrame:
        stress, normal = (_batches(model, draws, name) for name in (STRESS, NORMAL))
        return ltre(model, zip(stress, normal, strict=True))

    by_parameter = contributions(coarse or model, draws)
    if coarse:
        by_parameter = anchored(by_parameter, contributions(model, draws.estimate))
    difference = pd.DataFrame(found[STRESS].growth_rate - found[NORMAL].growth_rate)
    total = _summary(difference, draws, ["difference", "lower", "upper"])
    total["contributions"] = by_parameter.iloc[0].sum()
    return (
        _by_parameter(_contribution_table(by_parameter, draws)),
        _contribution_table(by_rate(by_parameter), draws).reset_index(names="rate"),
        total.assign(gap=total["difference"] - total["contributions"]),
    )


def _contribution_table(values: pd.DataFrame, draws: Draws) -> pd.DataFrame:
    """A zero in every draw was not measured: the model has the same rate in both environments."""
    table = _summary(values, draws, ["contribution", "lower", "upper"])
    return table.assign(zero_by_design=(values == 0).all())


def on_other_meshes(form: Form, params: Params) -> dict[str, float]:
    """λ with a wider margin, and with twice the bins.

    The top of the mesh acts as a largest size, which more bins do not reveal.
    """
    mesh = form.mesh
    fine = life_cycle(replace(form, mesh=mesh.without_classes if mesh.within else mesh.halved))
    return {
        "wide_mesh": wide_growth_rate(form, params),
        "fine_mesh": dominant(build_kernel(fine, params).K)[0],
    }


def kernel_notes(
    environment: str, form: Form, analysis: Analysis, on_other_meshes: Mapping[str, float]
) -> Iterator[Note]:
    growth_rate = analysis.growth_rate
    wide, fine = on_other_meshes["wide_mesh"], on_other_meshes["fine_mesh"]
    if abs(wide - growth_rate) >= NOTABLE_SHIFT:
        yield Note(
            "mesh_margin",
            f"In {environment}, λ moves from {growth_rate:.3f} to {wide:.3f} on a mesh with a "
            f"margin of {MARGINS[-1]:.0%}: it depends on sizes beyond those that were seen. "
            "Its limits and the projections hold that doubt.",
            "info",
        )
    if abs(fine - growth_rate) >= NOTABLE_SHIFT and form.mesh.within:
        yield Note(
            "mesh_bins",
            f"In {environment}, λ is {growth_rate:.3f} in these classes and {fine:.3f} on a fine "
            "mesh. A matrix takes the sizes within each class to stay as they were in the census. "
            "To let them change, remove model.class_edges_cm2.",
        )
    elif abs(fine - growth_rate) >= NOTABLE_SHIFT:
        yield Note(
            "mesh_bins",
            f"In {environment}, λ moves from {growth_rate:.3f} to {fine:.3f} with twice the bins. "
            + ("It depends on the classes." if form.mesh.classes else "Raise model.bins."),
        )
    if growth_rate == 0:
        yield Note(
            "no_survivors",
            f"In {environment} no colony lives through a year. λ is 0, and the other long-run "
            "measures mean nothing. Those that divide by it are left empty.",
        )
    elif adds_nothing(analysis.kernel):
        yield Note(
            "survivors_only",
            f"In {environment} nothing adds colonies, so λ cannot exceed 1 and describes only the "
            "survivors, and generation times are infinite. Judge the population by its projection.",
        )


def adds_nothing(kernel: Kernel) -> bool:
    return not (kernel.F.any() or kernel.H.any())


def gap_notes(ltre_total: pd.DataFrame) -> Iterator[Note]:
    for row in ltre_total.to_dict("records"):
        gap, difference = row["gap"], row["difference"]
        if abs(gap) > max(_NOTABLE_GAP, _NOTABLE_SHARE_OF_DIFFERENCE * abs(difference)):
            yield Note(
                "large_ltre_gap",
                f"The LTRE misses {gap:+.3f} of a difference in λ of {difference:+.3f}. The "
                "environments differ too much for its contributions to be more than a rough guide.",
            )


def matrix_table(model: Model, estimate: Analysis) -> pd.DataFrame:
    """A kernel of a few size classes, with a row for each cell and the early stages first."""
    kernel, edges = estimate.kernel, model.stages[0].scale.area_cm2(model.stages[0].edges)
    names = class_names(edges) + [stage.name for stage in model.early]
    order = np.roll(np.arange(len(names)), len(model.early))
    matrices = {"value": kernel.K, "P": kernel.P, "H": kernel.H, "F": kernel.F}
    matrices |= {"sensitivity": estimate.sensitivity, "elasticity": estimate.elasticity}
    cells = {name: matrix[np.ix_(order, order)].ravel() for name, matrix in matrices.items()}
    labels = np.array(names)[order]
    return pd.DataFrame(cells).assign(
        from_class=np.tile(labels, len(labels)), to_class=np.repeat(labels, len(labels))
    )


def class_names(edges_cm2: Iterable[float]) -> list[str]:
    return [f"{_rounded(low)} to {_rounded(high)}" for low, high in pairwise(edges_cm2)]


def _rounded(area_cm2: float) -> str:
    return np.format_float_positional(area_cm2, precision=5, fractional=False, trim="-")
