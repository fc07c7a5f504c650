"""The estimate of a population's vital rates."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.errors import InputError
from coralcast.names import STRESS, PopulationName
from coralcast.notes import Note
from coralcast.population.eigen import dominant
from coralcast.population.kernel import build_kernels
from coralcast.rates.environments import every_environment
from coralcast.rates.estimates import Estimates
from coralcast.rates.estimator import estimate
from coralcast.rates.fecundity import Exponent, find_exponent
from coralcast.rates.fit import Fit, ThresholdTrial
from coralcast.rates.large_class import bears_threshold, with_threshold
from coralcast.rates.long_intervals import LONG_YEARS
from coralcast.rates.rescaling import as_one_year
from coralcast.rates.sample import Sample
from coralcast.study.inputs import FitInputs
from coralcast.transitions import population_of

_TRIAL_QUANTILES = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95)


@dataclass(frozen=True, eq=False)
class Prepared:
    """A group's census, as the study's model reads it."""

    name: PopulationName
    sample: Sample
    interval_years: Array
    notes: tuple[Note, ...]

    @classmethod
    def of(cls, transitions: pd.DataFrame, inputs: FitInputs) -> "Prepared":
        name, surveyed = population_of(transitions), Sample.of(transitions, inputs.environments)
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
        return cls(name, sample, surveyed.typical_years(), (*notes, *more))


def fit_rates(transitions: pd.DataFrame, fecundity: pd.DataFrame, inputs: FitInputs) -> Fit:
    """Choose each rate's structure, and fit it, for a group with no `reason_to_skip`."""
    data = Prepared.of(transitions, inputs)
    exponent = find_exponent(
        fecundity, inputs.model.fecundity, data.name.group, np.ones((1, len(fecundity)))
    )
    fit = _fit(data, exponent, inputs)
    if inputs.model.large_class_of(data.name.group) == "none" or inputs.keeps_apart:
        return fit
    return replace(fit, threshold_trials=tuple(_trials(data, exponent, inputs)))


def _fit(data: Prepared, exponent: Exponent, inputs: FitInputs) -> Fit:
    sample = data.sample
    weights = np.ones((1, len(sample)))
    found = Estimates(
        sample,
        inputs.model,
        weights,
        sample.colony,
        words=inputs.words,
        keeps_apart=inputs.keeps_apart,
    )
    form = estimate(found, exponent, data.interval_years)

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
    return Fit(
        name=data.name,
        parameters=every_environment(environments, estimates, 1.0),
        std_errors={name: errors[each.like or name] for name, each in environments.items()},
        sources={
            name: dict.fromkeys(found.sources, f"like {each.like}") if each.like else sources[name]
            for name, each in environments.items()
        },
        form=form,
        structures=found.structures,
        candidates=tuple(found.candidates),
        notes=(*data.notes, *exponent.notes, *found.notes, *_cautions(data, found)),
    )


def _trials(data: Prepared, exponent: Exponent, inputs: FitInputs) -> Iterator[ThresholdTrial]:
    """The whole fit again at other thresholds, and with no large class."""
    sample = data.sample
    thresholds = np.quantile(sample.size[sample.known], _TRIAL_QUANTILES).tolist()
    for threshold in sorted({*thresholds, sample.threshold, np.inf}):
        if threshold == np.inf or bears_threshold(sample, threshold):
            divided = replace(sample, threshold=threshold)
            fit = _fit(replace(data, sample=divided), exponent, inputs)
            kernels = build_kernels(fit.form, fit.parameters)
            yield ThresholdTrial(
                threshold_cm2=None if threshold == np.inf else float(np.exp(threshold)),
                large_transitions=int((divided.known & divided.large).sum()),
                growth_rates={name: dominant(kernel.K)[0] for name, kernel in kernels.items()},
            )


def _cautions(data: Prepared, found: Estimates) -> Iterator[Note]:
    for index, environment in enumerate(data.sample.environments):
        params = found.params(0, index)
        largest = data.sample.size[data.sample.grew].max()
        slope = params["growth.size"] + 2 * params.get("growth.size_squared", 0.0) * largest
        if slope >= 1 and not data.sample.large.any():
            message = (
                f"In {environment} the growth slope is {slope:.3f}. At 1 or more, colonies never "
                "slow down, and the top of the mesh, not the data, sets their largest size."
            )
            yield Note("growth_slope_at_least_one", message, environment=environment)
        hampers = data.sample.large.any() or any(
            each.quadratic for each in found.structures.values()
        )
        if hampers and data.interval_years[index] > LONG_YEARS:
            message = (
                f"In {environment}, visits over 18 months apart are only partly allowed for, as "
                "the model has a large class or a quadratic term. λ may be off by about 0.02."
            )
            yield Note("long_interval_partly_adjusted", message, environment=environment)
        if environment == STRESS and data.interval_years[index] > LONG_YEARS:
            message = (
                f"The stress intervals last {data.interval_years[index]:.1f} years. They mix a "
                "heatwave with normal years, and so understate what one stress year does."
            )
            yield Note("long_stress_interval", message, environment=environment)
