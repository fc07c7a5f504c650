"""λ for each interval of a census, from a fit in which every interval is an environment."""

from typing import Any

import pandas as pd

from coralcast.names import NORMAL
from coralcast.population.kernel import resampled_growth_rates
from coralcast.population.life_cycle import life_cycle
from coralcast.rates.fit import Fit
from coralcast.rates.fitting import fit_rates
from coralcast.rates.resampling import resample_rates
from coralcast.study.environments import Environment
from coralcast.study.inputs import ResampleInputs
from coralcast.study.model import ModelSettings, Power


def growth_by_interval(
    fit: Fit, transitions: pd.DataFrame, measurements: pd.DataFrame, inputs: ResampleInputs
) -> pd.DataFrame:
    """year, lambda, lower, upper; and the rates that were `borrowed` from the other intervals.

    `fit` is the population's own. The rows' environments are years.
    """
    years, settings = sorted(transitions["environment"].unique()), _as_settled(fit, inputs.model)
    environments = dict.fromkeys(years, Environment())
    apart = inputs.model_copy(
        update={"model": settings, "environments": environments, "keeps_apart": True}
    )
    own = fit_rates(transitions, measurements, apart)
    draws, model = resample_rates(own, transitions, measurements, apart), life_cycle(own.form)
    rows = []
    for year in years:
        rates = resampled_growth_rates(model, draws, year)
        lower, upper = draws.interval(rates, positive=True)
        sources = own.sources[year]
        borrowed = {name.split(".")[0] for name in sources if sources[name] == "borrowed"}
        rows.append((int(year), rates[0], float(lower), float(upper), "; ".join(sorted(borrowed))))
    return pd.DataFrame(rows, columns=["year", "lambda", "lower", "upper", "borrowed"])


def _as_settled(fit: Fit, model: ModelSettings) -> ModelSettings:
    """The large class, the transform and any recruitment that was solved for are the fit's."""
    scale, top = fit.form.scale, fit.form.mesh.top
    keys: dict[str, Any] = {
        "large_class": "none" if top is None else float(scale.area_cm2(top)),
        "transform": Power(power=scale.power) if scale.kind == "power" else scale.kind,
    }
    if model.recruitment.method in ("size_structure", "calibrated"):
        settled = {"method": "given", "per_cm2": fit.parameters[NORMAL]["recruitment.settlement"]}
        idle = {"file": (), "target_lambda": None}
        keys["recruitment"] = model.recruitment.model_copy(update=settled | idle)
    return model.model_copy(update=keys)
