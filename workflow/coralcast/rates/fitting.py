"""The estimate of a population's vital rates."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers
from coralcast.errors import InputError
from coralcast.names import NORMAL
from coralcast.notes import Note
from coralcast.population.eigen import dominant
from coralcast.population.kernel import build_kernels
from coralcast.rates.box_cox import choose_scale
from coralcast.rates.cautions import cautions
from coralcast.rates.environments import every_environment
from coralcast.rates.estimates import Estimates
from coralcast.rates.estimator import estimate
from coralcast.rates.fit import Fit, ThresholdTrial
from coralcast.rates.large_class import bears_threshold, with_threshold
from coralcast.rates.long_intervals import LONG_YEARS
from coralcast.rates.measurements import Rows, rows_by_rate
from coralcast.rates.rescaling import as_one_year
from coralcast.rates.sample import Sample
from coralcast.study.inputs import FitInputs

_TRIAL_QUANTILES = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95)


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
        name, on_logs = inputs.name, Sample.of(transitions, inputs.environments)
        scale, of_scale = choose_scale(inputs.model, on_logs)
        surveyed = on_logs.on(scale)
        if inputs.by_degree:
            surveyed = replace(surveyed, dhw=transitions["dhw_max"].to_numpy(float))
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
        usual = inputs.environments.get(NORMAL)
        normal = sample.environments.index(usual.like or NORMAL) if usual else 0
        return cls(sample, surveyed.typical_years(), tables, normal, (*of_scale, *notes, *more))

    def estimates(
        self, inputs: FitInputs, weights: Array, units: Integers, full: Fit | None = None
    ) -> Estimates:
        """With nothing yet filled in."""
        return Estimates(
            self.sample,
            inputs.model,
            weights,
            units,
            full,
            words=inputs.words,
            keeps_apart=inputs.keeps_apart,
            tables=self.tables,
            normal=self.normal,
        )


def fit_rates(transitions: pd.DataFrame, measurements: pd.DataFrame, inputs: FitInputs) -> Fit:
    """Choose each rate's structure, and fit it, for a group with no `reason_to_skip`."""
    data = Prepared.of(transitions, measurements, inputs)
    fit = _fit(data, inputs)
    if inputs.model.large_class_of(inputs.name.group) == "none" or inputs.keeps_apart:
        return fit
    return replace(fit, threshold_trials=tuple(_trials(data, inputs)))


def _fit(data: Prepared, inputs: FitInputs) -> Fit:
    sample = data.sample
    found = data.estimates(inputs, np.ones((1, len(sample))), sample.colony)
    form = estimate(found, inputs.name.group, data.interval_years)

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
        name=inputs.name,
        parameters=every_environment(environments, estimates, 1.0),
        std_errors={name: errors[each.like or name] for name, each in environments.items()},
        sources={
            name: dict.fromkeys(found.sources, f"like {each.like}") if each.like else sources[name]
            for name, each in environments.items()
        },
        form=form,
        structures=found.structures,
        candidates=tuple(found.candidates),
        notes=(*data.notes, *found.notes, *cautions(found, form, data.interval_years)),
        citations=inputs.model.citations,
        survey=found.survey,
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
