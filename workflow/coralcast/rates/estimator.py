"""All of a population's vital rates. The estimate and its resamples take the same steps."""

from dataclasses import replace

import numpy as np

from coralcast.arrays import Array
from coralcast.population.form import Form, LargeClass, Options
from coralcast.population.life_cycle import life_cycle
from coralcast.population.stages import Mesh
from coralcast.rates.calibration import add_calibrated_settlement
from coralcast.rates.compounding import undo_compounding
from coralcast.rates.estimates import EVERY_SIZE, Estimates
from coralcast.rates.fecundity import add_fecundity
from coralcast.rates.fission import add_fission, limit_fission
from coralcast.rates.large_class import add_large_class
from coralcast.rates.loans import add_own_hazard
from coralcast.rates.long_intervals import adjust_for_long_intervals, long_environments
from coralcast.rates.recruitment import add_recruit_sizes, add_settlement
from coralcast.rates.size_survey import add_surveyed_settlement
from coralcast.rates.storms import add_storms
from coralcast.rates.survival_and_growth import add_factors, add_growth, add_survival

Range = tuple[float, float]


def estimate(found: Estimates, group: str, interval_years: Array) -> Form:
    """Fill in `found`. `interval_years` has each environment's mean interval, as surveyed."""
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
    if pieces_fitted_on:
        limit_fission(found, form)
    adjust_for_long_intervals(found, replace(form, options=replace(form.options, storms=False)))
    add_own_hazard(found)

    # What follows is not in the census, and so is kept out of the steps that match it.
    add_factors(found)
    if found.model.storms:
        add_storms(found, found.model.storms)
    if survey := found.tables.get("recruitment"):
        add_surveyed_settlement(found, life_cycle(form), survey)
    if target := found.model.recruitment.target_lambda:
        add_calibrated_settlement(found, life_cycle(form), target)
    return form


def _form(found: Estimates, growth_fitted_on: Range, pieces_fitted_on: Range | None) -> Form:
    sample, mesh = found.sample, _mesh(found)
    large_cm2 = sample.scale.area_cm2(sample.size[sample.known & sample.large])
    return Form(
        mesh=mesh,
        growth_fitted_on=mesh.reach if growth_fitted_on == EVERY_SIZE else growth_fitted_on,
        recruit_sizes="spread" if "recruit_size.sd" in found.values else "one_size",
        pieces_fitted_on=mesh.reach if pieces_fitted_on == EVERY_SIZE else pieces_fitted_on,
        large_class=LargeClass(float(large_cm2.mean()), found.model.large_class_equations)
        if len(large_cm2)
        else None,
        options=Options.of(found.model),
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
    return Mesh(
        observed=(float(seen.min()), float(seen.max())),
        bins=model.states,
        spans=() if given is None else (float(scale.size(given)),),
        top=sample.threshold if (sample.known & sample.large).any() else None,
        scale=scale,
        midpoints=(ends[0], ends[1]) if ends else None,
        classes=classes,
    )
