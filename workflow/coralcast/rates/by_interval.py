"""λ for each interval of a census, from a fit in which every interval is an environment."""

import numpy as np
import pandas as pd

from coralcast.population.kernel import resampled_growth_rates
from coralcast.population.life_cycle import life_cycle
from coralcast.rates.fit import Fit
from coralcast.rates.fitting import fit_rates
from coralcast.rates.resampling import resample_rates
from coralcast.study.environments import Environment
from coralcast.study.inputs import ResampleInputs


def growth_by_interval(
    fit: Fit, transitions: pd.DataFrame, fecundity: pd.DataFrame, inputs: ResampleInputs
) -> pd.DataFrame:
    """year, lambda, lower, upper; and the rates that were `borrowed` from the other intervals.

    `fit` is the population's own, whose large class is kept. The rows' environments are years.
    """
    years, top = sorted(transitions["environment"].unique()), fit.form.mesh.top
    settings = inputs.model.model_copy(
        update={"large_class": float(np.exp(top)) if top is not None else "none"}
    )
    environments = dict.fromkeys(years, Environment())
    apart = inputs.model_copy(
        update={"model": settings, "environments": environments, "keeps_apart": True}
    )
    own = fit_rates(transitions, fecundity, apart)
    draws, model = resample_rates(own, transitions, fecundity, apart), life_cycle(own.form)
    rows = []
    for year in years:
        rates = resampled_growth_rates(model, draws, year)
        lower, upper = draws.interval(rates, positive=True)
        sources = own.sources[year]
        borrowed = {name.split(".")[0] for name in sources if sources[name] == "borrowed"}
        rows.append((int(year), rates[0], float(lower), float(upper), "; ".join(sorted(borrowed))))
    return pd.DataFrame(rows, columns=["year", "lambda", "lower", "upper", "borrowed"])
