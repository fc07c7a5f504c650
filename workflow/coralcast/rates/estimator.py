"""All of a population's vital rates. The estimate and its resamples take the same steps."""

import numpy as np

from coralcast.arrays import Array
from coralcast.population.life_cycle import Form, LargeClass
from coralcast.population.stages import Mesh
from coralcast.rates import observations
from coralcast.rates.compounding import undo_compounding
from coralcast.rates.estimates import Estimates
from coralcast.rates.fecundity import Exponent
from coralcast.rates.fission import add_fission, limit_fission
from coralcast.rates.large_class import add_large_class
from coralcast.rates.loans import add_own_hazard
from coralcast.rates.long_intervals import adjust_for_long_intervals, long_environments
from coralcast.rates.recruitment import add_recruit_sizes, add_settlement
from coralcast.rates.rescaling import add_survival_to_a_power


def estimate(found: Estimates, exponent: Exponent, interval_years: Array) -> Form:
    """Fill in `found`. `interval_years` has each environment's mean interval, as surveyed."""
    sample = found.sample
    if found.model.intervals == "rescaled":
        add_survival_to_a_power(found, interval_years)
    else:
        found.regress(observations.survival(sample))
    growth = observations.growth(sample)
    found.regress(observations.spread(growth, found.regress(growth)))
    pieces_fitted_on = add_fission(found)
    found.add("fecundity.exponent", exponent.values[:, None], exponent.source)
    add_settlement(found)
    add_recruit_sizes(found)
    if sample.large.any():
        add_large_class(found)

    form = _form(found, pieces_fitted_on)
    for environment in np.flatnonzero(long_environments(found)):
        undo_compounding(found, int(environment), interval_years[environment])
    if pieces_fitted_on:
        limit_fission(found, form)
    adjust_for_long_intervals(found, form)
    add_own_hazard(found)
    return form


def _form(found: Estimates, pieces_fitted_on: tuple[float, float] | None) -> Form:
    sample, model = found.sample, found.model
    sizes = np.concatenate([sample.size, sample.size_next[~sample.split]])
    given = model.recruitment.size_cm2
    large_cm2 = np.exp(sample.size[sample.known & sample.large])
    return Form(
        mesh=Mesh(
            observed=(float(np.nanmin(sizes)), float(np.nanmax(sizes))),
            bins=model.bins,
            spans=() if given is None else (float(np.log(given)),),
            top=sample.threshold if len(large_cm2) else None,
        ),
        growth_fitted_on=sample.size_range(sample.grew),
        recruit_sizes="spread" if "recruit_size.sd" in found.values else "one_size",
        pieces_fitted_on=pieces_fitted_on,
        large_class=LargeClass(float(large_cm2.mean()), model.large_class_equations)
        if len(large_cm2)
        else None,
    )
