"""A population's eigen-analysis in every environment, with intervals from its resamples."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.names import NORMAL, STRESS
from coralcast.notes import Note
from coralcast.population import kernel_checks
from coralcast.population.analysis import Analysis
from coralcast.population.curves import Params
from coralcast.population.draws import Draws
from coralcast.population.flows import Model
from coralcast.population.form import Form
from coralcast.population.kernel import Kernel, batch_size, each_kernel
from coralcast.population.life_cycle import life_cycle
from coralcast.population.matrix_table import matrix_table
from coralcast.population.perturbation import by_rate, ltre, sensitivities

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
    resampled: pd.DataFrame
    """λ, with a column for each environment and a row for each draw."""
    notes: tuple[Note, ...]


@dataclass(frozen=True, eq=False)
class _Resampled:
    """One environment's results, with a row for each draw."""

    growth_rate: Array
    measures: pd.DataFrame
    elasticity_by_size: Array
    sensitivity: pd.DataFrame
    params: pd.DataFrame


def analyse_kernels(form: Form, kernels: Mapping[str, Kernel], draws: Draws) -> Outcomes:
    """`kernels` has the estimate's kernel for each environment."""
    model = life_cycle(form)
    tables, found, notes = [], {}, list(draws.notes)
    for environment, kernel in kernels.items():
        estimate = Analysis(kernel)
        own = found[environment] = _resample(model, estimate, draws, environment)
        on_other_meshes = kernel_checks.on_other_meshes(form, draws.params(environment, 0))
        lower, upper = draws.interval(own.growth_rate[:, None], positive=True)
        if kernel_checks.adds_nothing(kernel):
            upper = np.minimum(upper, 1.0)
        limits = {"lambda": estimate.growth_rate, "lower": lower, "upper": upper}
        parts = (
            pd.DataFrame(limits | on_other_meshes),
            _measure_table(estimate, own, draws),
            _size_table(estimate, own, draws).assign(stage=model.state_names),
            _sensitivity_table(own, draws),
            matrix_table(model, estimate) if form.mesh.classes else pd.DataFrame(),
        )
        tables.append([part.assign(environment=environment) for part in parts])
        flags = kernel_checks.kernel_notes(environment, form, estimate, on_other_meshes)
        notes += [replace(note, environment=environment) for note in flags]
    rates, measures, sizes, slopes, cells = (pd.concat(each) for each in zip(*tables, strict=True))
    by_parameter, by_each_rate, total = _ltre_tables(model, found, draws)
    notes += kernel_checks.gap_notes(total)
    resampled = pd.DataFrame({name: own.growth_rate for name, own in found.items()})
    return Outcomes(
        *(rates, measures, sizes, slopes, cells, by_parameter, by_each_rate, total),
        resampled,
        tuple(notes),
    )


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


def _resample(model: Model, estimate: Analysis, draws: Draws, environment: str) -> _Resampled:
    rates, measures, by_size, slopes, params = [], [], [], [], []
    for batch in _batches(model, draws, environment):
        eigens = []
        for kernel, offspring in zip(
            each_kernel(model, batch), model.offspring(batch), strict=True
        ):
            analysis = Analysis(kernel, near=estimate)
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
    names = table.index.str.split(".")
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
    model: Model, found: Mapping[str, _Resampled], draws: Draws
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Stress minus normal: by parameter, by rate, and in all."""
    if STRESS not in found:
        return pd.DataFrame(), pd.DataFrame(), pd.DataFrame()
    stress, normal = (_batches(model, draws, name) for name in (STRESS, NORMAL))
    by_parameter = ltre(model, zip(stress, normal, strict=True))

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
