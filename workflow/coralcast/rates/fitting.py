"""The estimate of a population's vital rates."""

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.population.life_cycle import Form
from coralcast.population.stages import Mesh
from coralcast.rates.environments import every_environment
from coralcast.rates.estimator import Estimates, estimate
from coralcast.rates.fit import Fit
from coralcast.rates.flags import fit_notes
from coralcast.rates.lines import TERMS
from coralcast.rates.recruitment import borrows_recruitment, measured_recruits
from coralcast.rates.sample import Sample
from coralcast.study.inputs import FitInputs
from coralcast.study.model import ModelSettings, RecruitmentSettings


def fit_rates(transitions: pd.DataFrame, inputs: FitInputs) -> Fit:
    """Choose each rate's structure, and fit it, for a group with no `reason_to_skip`."""
    sample = Sample.of(transitions, inputs.environments)
    found = estimate(sample, inputs.model, inputs.followed, np.ones((1, len(sample))))

    def by_environment(values: dict[str, Array]) -> dict[str, dict[str, float]]:
        return {
            environment: {
                name: float(each[index])
                for name, each in values.items()
                if not np.isnan(each[index])
            }
            for index, environment in enumerate(sample.environments)
        }

    estimates = by_environment({name: values[0] for name, values in found.values.items()})
    std_errors = by_environment(_std_errors(found, inputs.model.recruitment))
    sources = _sources(found, inputs.model.recruitment)
    return Fit(
        group=transitions["group"].iloc[0],
        parameters=every_environment(inputs.environments, estimates, 1.0),
        std_errors={name: std_errors[e.like or name] for name, e in inputs.environments.items()},
        sources={
            name: dict.fromkeys(sources[each.like], f"like {each.like}")
            if each.like
            else sources[name]
            for name, each in inputs.environments.items()
        },
        form=_form(found, inputs.model),
        structures={rate: regression.structure for rate, regression in found.regressions.items()},
        candidates=tuple(found.candidates),
        notes=fit_notes(found, inputs.model.recruitment, inputs.followed),
    )


def _form(found: Estimates, model: ModelSettings) -> Form:
    sample = found.sample
    given = model.recruitment.size_cm2
    return Form(
        mesh=Mesh(
            observed=_range(np.concatenate([sample.size, sample.size_next])),
            bins=model.bins,
            spans=() if given is None else (float(np.log(given)),),
        ),
        growth_fitted_on=_range(sample.size[sample.grew]),
        recruit_sizes="normal" if "recruit_size.sd" in found.values else "one_size",
    )


def _range(sizes: Array) -> tuple[float, float]:
    return float(np.nanmin(sizes)), float(np.nanmax(sizes))


def _std_errors(found: Estimates, recruitment: RecruitmentSettings) -> dict[str, Array]:
    """Large-sample formulas, which take the rows to be independent. Intervals do not use them."""
    errors: dict[str, Array] = {}
    for rate, regression in found.regressions.items():
        line = np.stack([found.values[f"{rate}.{term}"][0] for term in TERMS], axis=-1)
        free = regression.contrasts.any(axis=2)
        by_term = np.where(free, regression.std_errors(line), np.nan).T
        errors |= {f"{rate}.{term}": each for term, each in zip(TERMS, by_term, strict=True)}

    sample = found.sample
    if recruitment.method == "observed":
        counts = sample.count_by_environment(sample.recruited)
        counts = np.where(borrows_recruitment(sample), counts.sum(), counts)
        per_cm2 = found.values["recruitment.per_cm2"][0]
        errors["recruitment.per_cm2"] = per_cm2 / np.sqrt(np.where(counts > 0, counts, np.nan))
    if "recruit_size.sd" in found.values:
        sd, count = found.values["recruit_size.sd"][0], measured_recruits(sample).sum()
        errors["recruit_size.mean"] = sd / np.sqrt(count)
        errors["recruit_size.sd"] = sd / np.sqrt(2 * (count - 1))
    return errors


def _sources(found: Estimates, recruitment: RecruitmentSettings) -> dict[str, dict[str, str]]:
    sample = found.sample
    several = len(sample.environments) > 1
    sources = {}
    for environment, thin in zip(sample.environments, borrows_recruitment(sample), strict=True):
        own = {
            rate: "borrowed" if several and environment in each.structure.borrowers else "fitted"
            for rate, each in found.regressions.items()
        }
        own["recruitment"] = "borrowed" if thin else "fitted"
        own["recruit_size"] = "fitted" if measured_recruits(sample).any() else "smallest colony"
        if recruitment.per_cm2 is not None:
            own["recruitment"] = "given"
        if recruitment.size_cm2 is not None:
            own["recruit_size"] = "given"
        sources[environment] = own
    return sources
