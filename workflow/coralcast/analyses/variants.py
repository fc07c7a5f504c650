"""Other models of one population, each fitted afresh and projected, side by side."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from coralcast.errors import InputError
from coralcast.fitting.bootstrap import resample_rates
from coralcast.fitting.heat import as_projected
from coralcast.fitting.parameters import Fit
from coralcast.fitting.sample import Sample, why_no_fit, why_no_slopes
from coralcast.fitting.vital_rates import fit_rates
from coralcast.intervals import quantile
from coralcast.ipm.draws import Draws
from coralcast.ipm.eigen import Analysis
from coralcast.ipm.growth_rates import kernel_notes, on_other_meshes
from coralcast.ipm.kernel import build_kernel
from coralcast.ipm.life_cycle import Form, life_cycle
from coralcast.ipm.long_run import long_run_limits, resampled_growth
from coralcast.names import PopulationName
from coralcast.notes import Note
from coralcast.projection.project import project
from coralcast.projection.risk import collapse_table, growth_table, median_and_limits
from coralcast.projection.scenario import Change, Scenario
from coralcast.projection.trajectories import Trajectories
from coralcast.study.analyses import BASELINE
from coralcast.study.inputs import ResampleInputs, VariantInputs

_COMPARED = ["lambda", "settlement", "mean_cm2"]


@dataclass(frozen=True)
class VariantModel:
    """What the projection of a variant needs, besides its parameters."""

    multiply: dict[str, float]
    form: Form | None = None
    """None if it has the study's own fit."""


@dataclass(frozen=True)
class Variants:
    """A population's rows of the table `variants`, and what their projections need."""

    variants: pd.DataFrame
    notes: tuple[Note, ...]
    resampled: pd.DataFrame
    """The parameters that are projected: the rows of a `Draws` for each `variant` with a form."""
    models: dict[str, VariantModel]


@dataclass(frozen=True)
class ProjectedVariants:
    """A population's rows of the result tables that its frames are named for."""

    variant_projections: pd.DataFrame


def compare_variants(
    fit: Fit,
    draws: Draws,
    transitions: pd.DataFrame,
    dated: pd.DataFrame,
    measurements: pd.DataFrame,
    inputs: VariantInputs,
) -> Variants:
    """Fit each variant, and set its λ and long-run measures beside those of `fit`, the study's own.

    Every variant meets the same resamples. In a study that projects by degree, each is also fitted
    with slopes on heat, to the rows of `dated`.
    """
    rows, notes = list(_rows(BASELINE, fit, draws, Change())), []
    baseline, resampled, models = pd.DataFrame(rows)[_COMPARED], [pd.DataFrame()], {}
    sample = Sample.of(transitions, inputs.environments)
    for name, variant in inputs.variants.items():
        its_inputs, multiply = (
            inputs.model_copy(update={"model": variant.model}),
            dict(variant.multiply),
        )
        reason = why_no_fit(sample, measurements, variant.model.needs)
        if inputs.by_degree and (
            fault := why_no_slopes(as_projected(dated, inputs)[0], variant.model.needs)
        ):
            reason = reason or f"By degree, {fault[0]}"
        if reason:
            notes.append(Note("variant_skipped", f"The variant '{name}' is skipped. {reason}"))
            continue
        own, its_draws, models[name] = fit, draws, VariantModel(multiply)
        if variant.model != inputs.model:
            by_environment = its_inputs.model_copy(update={"by_degree": False})
            own, its_draws = _fitted(name, transitions, measurements, by_environment)
            projected, its_rates = own, its_draws
            if inputs.by_degree:
                heated, its_inputs_by_degree = as_projected(dated, its_inputs)
                projected, its_rates = _fitted(name, heated, measurements, its_inputs_by_degree)
            models[name] = VariantModel(multiply, projected.form)
            resampled.append(its_rates.long_run.table.assign(variant=name))
        its_rows = list(_rows(name, own, its_draws, Change(multiply)))
        rows += its_rows
        if np.allclose(pd.DataFrame(its_rows)[_COMPARED], baseline, rtol=1e-9, atol=0):
            message = f"The variant '{name}' gives the baseline's results: its keys change nothing."
            notes.append(Note("variant_changes_nothing", message))
        of_mesh = _mesh_notes(own) if own.form.mesh != fit.form.mesh else ()
        notes += [
            replace(note, message=f"Variant '{name}': {note.message}")
            for note in (*own.notes, *its_draws.notes, *of_mesh)
            if note not in (*fit.notes, *draws.notes)
        ]
    return Variants(pd.DataFrame(rows), tuple(notes), pd.concat(resampled), models)


def project_variants(
    scenario: Scenario, fitted: Sequence[Variants], collapse_below: float
) -> dict[PopulationName, ProjectedVariants]:
    """Project a community under each variant of its populations' models, in the same weather.

    `fitted` has each population's variants, in the scenario's order. Each population gets a row for
    each variant and climate scenario, with λₛ, the last year's cover relative to the start, and the
    risks. One that skips a variant keeps its own model there, and has no row for it.
    """
    variants = {each.name: own for each, own in zip(scenario.populations, fitted, strict=True)}
    tables = {each.name: [pd.DataFrame()] for each in scenario.populations}
    for variant in dict.fromkeys(
        [BASELINE, *(key for name in tables for key in variants[name].models)]
    ):
        for name, own in project(with_variant(scenario, variant, variants)).items():
            if variant == BASELINE or variant in variants[name].models:
                tables[name].append(_outcomes(own, collapse_below).assign(variant=variant))
    return {name: ProjectedVariants(pd.concat(own)) for name, own in tables.items()}


def with_variant(
    scenario: Scenario, variant: str, variants: Mapping[PopulationName, Variants]
) -> Scenario:
    """The scenario with that variant's model and multipliers, for each population that has it."""
    populations = []
    for population in scenario.populations:
        own = variants[population.name]
        model = own.models.get(variant, VariantModel({}))
        scenario = scenario.with_changes(Change(model.multiply, population=population.name))
        if model.form:
            table = own.resampled[own.resampled["variant"] == variant].drop(columns="variant")
            population = population.with_rates(model.form, Draws(table), scenario.settings)
        populations.append(population)
    return replace(scenario, populations=populations)


def _fitted(
    variant: str, rows: pd.DataFrame, measurements: pd.DataFrame, inputs: ResampleInputs
) -> tuple[Fit, Draws]:
    try:
        fit = fit_rates(rows, measurements, inputs)
    except InputError as error:
        raise InputError(f"variant '{variant}', {error.place}", error.cause, error.remedy) from None
    return fit, resample_rates(fit, rows, measurements, inputs)


def _outcomes(own: Trajectories, collapse_below: float) -> pd.DataFrame:
    cover = median_and_limits(own.relative_cover[..., -1], "median")
    risks = collapse_table(own, collapse_below)
    return growth_table(own).assign(
        cover=cover["median"],
        cover_lower=cover["lower"],
        cover_upper=cover["upper"],
        risk=risks["probability"],
        extinction=risks["extinction"],
        median_colonies=quantile(np.exp(own.log_colonies[..., -1]), 0.5),
        at_ceiling=own.is_held[..., -1].mean(axis=0),
    )


def _mesh_notes(fit: Fit) -> Iterator[Note]:
    for environment, params in fit.parameters.items():
        analysis = Analysis(build_kernel(life_cycle(fit.form), params))
        yield from kernel_notes(environment, fit.form, analysis, on_other_meshes(fit.form, params))


def _rows(name: str, fit: Fit, draws: Draws, change: Change) -> Iterator[dict[str, Any]]:
    model = life_cycle(fit.form)
    for environment, params in fit.parameters.items():
        analysis = Analysis(build_kernel(model, change(params)))
        lower, upper = long_run_limits(
            draws, resampled_growth(fit.form, draws.long_run, environment, change)
        )
        yield {
            "variant": name,
            "environment": environment,
            "lambda": analysis.growth_rate,
            "lower": lower,
            "upper": upper,
            "basis": fit.basis,
            "settlement": params["recruitment.settlement"],
            "net_reproductive_rate": analysis.net_reproductive_rate,
            "generation_time": analysis.generation_time,
            "mean_cm2": analysis.mean_area_cm2,
        }
