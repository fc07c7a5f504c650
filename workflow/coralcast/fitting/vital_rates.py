"""Fitting all of a population's vital rates, and the order in which it is done."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers
from coralcast.errors import InputError, listed
from coralcast.fitting.estimates import EVERY_SIZE, Estimates
from coralcast.fitting.growth import (
    add_growth,
    add_large_class,
    bears_threshold,
    choose_scale,
    with_threshold,
)
from coralcast.fitting.heatwave import separate_heatwaves
from coralcast.fitting.intervals import (
    adjust_for_long_intervals,
    as_one_year,
    is_curved,
    long_environments,
    undo_compounding,
)
from coralcast.fitting.parameters import Fit, ThresholdTrial, every_environment
from coralcast.fitting.reproduction import (
    add_fecundity,
    add_fission,
    add_recruit_sizes,
    add_settlement,
    limit_fission,
    parents_seen,
)
from coralcast.fitting.sample import LONG_YEARS, Rows, Sample, fitted_as, rows_by_rate
from coralcast.fitting.size_survey import (
    add_calibrated_settlement,
    add_surveyed_settlement,
    span_in_words,
)
from coralcast.fitting.survival import add_own_hazard, add_storms, add_survival
from coralcast.ipm.eigen import dominant
from coralcast.ipm.kernel import build_kernel, build_kernels
from coralcast.ipm.life_cycle import Form, LargeClass, Options, life_cycle
from coralcast.ipm.mesh import Mesh
from coralcast.names import NORMAL
from coralcast.notes import Note
from coralcast.study.formula import DHW
from coralcast.study.inputs import FitInputs
from coralcast.study.model import ModelSettings

Range = tuple[float, float]

_TRIAL_QUANTILES = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
_FASTEST_LIKELY = 3


def fit_rates(transitions: pd.DataFrame, measurements: pd.DataFrame, inputs: FitInputs) -> Fit:
    """Choose each vital rate's structure, and fit it, in every environment.

    `transitions` are one population's rows of the census, with no `reason_to_skip`, and
    `measurements` its rows of any other tables.
    """
    data = Prepared.of(transitions, measurements, inputs)
    fit = _fit(data, inputs)
    if inputs.model.large_class_of(inputs.name.group) == "none" or inputs.is_series:
        return fit
    return replace(fit, threshold_trials=tuple(_trials(data, inputs)))


def estimate(found: Estimates, group: str, interval_years: Array) -> Form:
    """The steps of a fit, in order. They fill in `found`, for the estimate and resamples alike.

    `interval_years` has each environment's mean interval, as it was surveyed.
    """
    add_survival(found, interval_years)
    growth_fitted_on = add_growth(found)
    pieces_fitted_on = add_fission(found)
    add_fecundity(found, group)
    add_settlement(found)
    add_recruit_sizes(found)
    if found.sample.large.any():
        add_large_class(found)

    form = _form(found, growth_fitted_on, pieces_fitted_on)
    for environment in np.flatnonzero(long_environments(found)):
        undo_compounding(found, int(environment), interval_years[environment])
    # The rates are those of colonies, and must not depend on how the study classes them.
    unclassed = replace(form, mesh=form.mesh.without_classes)
    if pieces_fitted_on:
        limit_fission(found, unclassed)
    calm = replace(form.options, storms=False)
    adjust_for_long_intervals(found, replace(unclassed, options=calm))
    add_own_hazard(found)

    # What follows is not in the census, and so is kept out of the steps that match it.
    for rate in ("survival", "growth_spread"):
        if (given := getattr(found.model.given, rate)) and given.factor is not None:
            found.add_given(rate, {"factor": given.factor})
    if found.model.storms:
        add_storms(found, found.model.storms)
    if survey := found.tables.get("recruitment"):
        add_surveyed_settlement(found, life_cycle(form), survey)
    if target := found.model.recruitment.target_lambda:
        add_calibrated_settlement(found, life_cycle(form), target)
    return form


def _form(found: Estimates, growth_fitted_on: Range, pieces_fitted_on: Range | None) -> Form:
    sample, mesh = found.sample, _mesh(found)
    at = found.inputs.at | ({DHW: "0"} if found.inputs.by_degree else {})
    large_cm2 = sample.scale.area_cm2(sample.size[sample.known & sample.large])
    return Form(
        mesh=mesh,
        growth_fitted_on=mesh.reach if growth_fitted_on == EVERY_SIZE else growth_fitted_on,
        recruit_sizes="spread" if "recruit_size.sd" in found.values else "one_size",
        pieces_fitted_on=mesh.reach if pieces_fitted_on == EVERY_SIZE else pieces_fitted_on,
        large_class=LargeClass(float(large_cm2.mean()), found.model.large_class_equations)
        if len(large_cm2)
        else None,
        options=Options.of(found.model, found.growth_shape),
        survival_fitted_on=sample.size_range(sample.known & ~sample.large)
        if "survival" in found.regressions and "survival.size_squared" in found.values
        else None,
        terms=found.terms,
        colonies=found.colonies(sample.at_last_census & ~sample.lent, at),
    )


def _mesh(found: Estimates) -> Mesh:
    sample, model, scale = found.sample, found.model, found.sample.scale
    classes = tuple(scale.size(model.class_edges_cm2).tolist())
    ends = scale.size([model.mesh.first_cm2, model.mesh.last_cm2]).tolist() if model.mesh else []
    survey, given = found.tables.get("recruitment"), model.recruitment.size_cm2
    surveyed = scale.size(survey.area_cm2 if survey else [])
    seen = np.concatenate([sample.size, sample.size_next[~sample.split], surveyed])
    seen = seen[~np.isnan(seen)]
    if len(np.unique(seen)) < 2:
        seen = np.array([*ends, *classes])
    mesh = Mesh(
        observed=(float(seen.min()), float(seen.max())),
        bins=model.states,
        spans=() if given is None else (float(scale.size(given)),),
        top=sample.threshold if (sample.known & sample.large).any() else None,
        scale=scale,
        midpoints=(ends[0], ends[1]) if ends else None,
        classes=classes,
    )
    if not (classes and model.class_rates == "integrated" and sample.known.any()):
        return mesh
    first, later = sample.size[sample.known], sample.size_next[~sample.split]
    # The end classes stand for the colonies beyond them only if they take those in.
    low, high = (-np.inf, np.inf) if model.outside_mesh == "end_bins" else mesh.reach
    return mesh.integrated(*(each[(each >= low) & (each <= high)] for each in (first, later)))


@dataclass(frozen=True, eq=False)
class Prepared:
    """A group's census, as the study's model reads it."""

    sample: Sample
    interval_years: Array
    tables: dict[str, Rows]
    normal: int
    notes: tuple[Note, ...]

    @classmethod
    def of(
        cls, transitions: pd.DataFrame, measurements: pd.DataFrame, inputs: FitInputs
    ) -> "Prepared":
        name = inputs.name
        on_logs = Sample.of(transitions, inputs.environments, by_degree=inputs.by_degree)
        scale, of_scale = choose_scale(inputs.model, on_logs)
        surveyed = replace(on_logs.on(scale), reference=inputs.reference)
        if inputs.model.intervals == "rescaled" and surveyed.typical_years().max() > LONG_YEARS:
            raise InputError(
                "study key model.intervals",
                f"the visits to {name} are over 18 months apart, and `rescaled` would count "
                "all those years' recruits as one year's.",
                "Remove the key.",
            )
        sample, notes = (
            as_one_year(surveyed) if inputs.model.intervals == "rescaled" else (surveyed, [])
        )
        sample, more = with_threshold(
            sample, inputs.model.large_class_of(name.group), inputs.words.unit
        )
        tables = rows_by_rate(inputs.model.tables, measurements)
        own = fitted_as(inputs.environments, by_degree=inputs.by_degree)
        normal = sample.environments.index(own[NORMAL]) if NORMAL in own else 0
        return cls(sample, surveyed.typical_years(), tables, normal, (*of_scale, *notes, *more))

    def estimates(
        self, inputs: FitInputs, weights: Array, units: Integers, full: Fit | None = None
    ) -> Estimates:
        """With nothing yet filled in."""
        return Estimates(self.sample, inputs, weights, units, full, self.tables, self.normal)


def _fit(data: Prepared, inputs: FitInputs) -> Fit:
    sample = data.sample
    found = data.estimates(inputs, np.ones((1, len(sample))), sample.colony)
    form = estimate(found, inputs.name.group, data.interval_years)
    separate_heatwaves(found)

    def by_environment(values: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
        return {
            environment: {
                name: own[index] for name, own in values.items() if not pd.isna(own[index])
            }
            for index, environment in enumerate(sample.environments)
        }

    estimates = by_environment({name: values[0].tolist() for name, values in found.values.items()})
    errors = by_environment({name: values.tolist() for name, values in found.std_errors.items()})
    sources, environments = by_environment(found.sources), inputs.environments
    own = fitted_as(environments, by_degree=inputs.by_degree)
    return Fit(
        name=inputs.name,
        parameters=every_environment(inputs, estimates, 1.0),
        std_errors={name: errors[own[name]] for name in environments},
        sources={
            name: dict.fromkeys(found.sources, f"like {each.like}")
            if each.like
            else sources[own[name]]
            for name, each in environments.items()
        },
        form=form,
        structures=found.structures,
        candidates=tuple(found.candidates),
        notes=(*data.notes, *found.notes, *_cautions(found, form, data.interval_years)),
        citations=inputs.model.citations,
        survey=found.survey,
        parents=parents_seen(found),
    )


def _trials(data: Prepared, inputs: FitInputs) -> Iterator[ThresholdTrial]:
    """The whole fit again at other thresholds, and with no large class."""
    sample = data.sample
    thresholds = np.quantile(sample.size[sample.known], _TRIAL_QUANTILES).tolist()
    for threshold in sorted({*thresholds, sample.threshold, np.inf}):
        if threshold == np.inf or bears_threshold(sample, threshold):
            divided = replace(sample, threshold=threshold)
            fit = _fit(replace(data, sample=divided), inputs)
            kernels = build_kernels(fit.form, fit.parameters)
            yield ThresholdTrial(
                threshold_cm2=None
                if threshold == np.inf
                else float(sample.scale.area_cm2(threshold)),
                large_transitions=int((divided.known & divided.large).sum()),
                growth_rates={name: dominant(kernel.K)[0] for name, kernel in kernels.items()},
            )


def _cautions(found: Estimates, form: Form, interval_years: Array) -> Iterator[Note]:
    """What a reader must be told of the fit as a whole."""
    yield from _of_environments(found, form, interval_years)
    yield from _of_covariates(found, form)
    yield from _beyond_mesh(found, form)
    yield from _of_given_sizes(found, form)
    yield from _without_source(found.model)


def _of_environments(found: Estimates, form: Form, interval_years: Array) -> Iterator[Note]:
    for index, environment in enumerate(found.sample.environments):
        params = found.params(0, index)
        slope, about_largest = 0.0, form.growth_fitted_on[1] + np.array([-0.005, 0.005])
        if not form.options.extends:
            slope = round(100 * np.diff(form.line("growth")(params, about_largest))[0], 9)
        if slope >= 1 and not found.sample.large.any():
            message = (
                f"In {environment} the growth slope is {slope:.3f}. At 1 or more, colonies never "
                "slow down, and the top of the mesh, not the data, sets their largest size."
            )
            yield Note("growth_slope_at_least_one", message, environment=environment)
        curved = any(is_curved(found, rate) for rate in found.structures)
        hampers = found.sample.large.any() or curved or found.terms
        if hampers and interval_years[index] > LONG_YEARS:
            message = (
                f"In {environment}, visits over 18 months apart are only partly allowed for, as "
                "the model has a large class, a quadratic term or covariates. λ may be off by "
                "about 0.02."
            )
            yield Note("long_interval_partly_adjusted", message, environment=environment)


def _of_covariates(found: Estimates, form: Form) -> Iterator[Note]:
    sample, headers = found.sample, list(form.colonies[0].covariates) if form.colonies else []
    chosen = sample.chosen(found.inputs.at, headers)
    if averaged := [
        name for name in headers if name not in (*chosen, *[DHW] * found.inputs.by_degree)
    ]:
        message = (
            f"Kernels, λ and projections average the rates over {listed(averaged)}, as the last "
            "census's colonies have them. To choose, set projection.at."
        )
        yield Note("covariates_averaged", message, "info")
    for header, value in chosen.items():
        seen = sample.covariates[header][sample.known]
        if isinstance(value, float) and not seen.min() <= value <= seen.max():
            message = (
                f"projection.at has {header} at {value:g}, and the census has {seen.min():g} to "
                f"{seen.max():g}. The rates there are extrapolated."
            )
            yield Note("covariate_beyond_census", message)


def _beyond_mesh(found: Estimates, form: Form) -> Iterator[Note]:
    lowest, highest = form.mesh.reach
    sizes = found.sample.size[found.sample.known]
    if beyond := int(((sizes < lowest) | (sizes > highest)).sum()):
        span = span_in_words(form.scale.area_cm2([lowest, highest]), found.inputs.words.unit)
        message = (
            f"The model's sizes, {span}, miss the start of {beyond:,} of the census's "
            "transitions. Those still count in any fit."
        )
        yield Note("census_beyond_mesh", message)


def _of_given_sizes(found: Estimates, form: Form) -> Iterator[Note]:
    """Numbers that were meant for another scale or unit."""
    model, params = life_cycle(form), found.params(0, found.normal)
    sizes, unit = model.stages[0].sizes, found.inputs.words.unit
    if found.model.given.line("growth") and (form.line("growth")(params, sizes) < sizes).all():
        yield Note(
            "given_growth_only_shrinks",
            "On the given growth line, colonies of every size shrink. Check that model.transform "
            "and model.unit are those of its source.",
        )
    if found.model.recruitment.method == "given":
        growth_rate = dominant(build_kernel(model, params).K)[0]
        if growth_rate > _FASTEST_LIKELY:
            yield Note(
                "given_recruitment_too_high",
                f"With the given recruitment λ is {growth_rate:.3g}. Check that `per_cm2` is for "
                f"each {unit}, and that eggs or larvae pass through `early_stages`.",
            )
    largest = max(form.scale.area_cm2(stage.points).max() for stage in model.stages)
    if (least := form.options.fertile_from_cm2) > largest:
        yield Note(
            "none_breed",
            f"Colonies breed from {least:g} {unit}, and the model's largest have "
            f"{largest:,.0f}. So there are no recruits.",
        )


def _without_source(model: ModelSettings) -> list[Note]:
    stated = [rate for rate, each in model.given if each]
    stated += [name for name, each in model.fecundity.factors.items() if each.terms]
    stated += [f"early_survival.{stage.name}" for stage in model.early_stages]
    if storms := model.storms:
        own = {"shape_factor": storms.shape_factor, "storms": storms.threshold}
        stated += [rate for rate, each in own.items() if each.terms]
    return [
        Note("no_source", f"The study gives {rate} with no `source`.", "info")
        for rate in stated
        if rate not in model.citations
    ]
