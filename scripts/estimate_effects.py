"""Test each term of one population's rates, and work out λ at each value of its covariates."""

import pandas as pd

from coralcast.analyses.effects import Effects, covariate_effects, effects_by_degree
from coralcast.fitting.parameters import Fit, HeatFit
from coralcast.ipm.draws import Draws
from coralcast.study.inputs import EffectInputs


def main(
    fit: Fit,
    draws: Draws,
    heat: HeatFit | None,
    transitions: pd.DataFrame,
    dated: pd.DataFrame,
    measurements: pd.DataFrame,
    settings: EffectInputs,
) -> Effects:
    if heat:
        return effects_by_degree(heat, dated, measurements, settings)
    return covariate_effects(fit, draws, transitions, measurements, settings)
