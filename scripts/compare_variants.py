"""Fit each variant of one population's model, and work out its λ."""

import pandas as pd

from coralcast.analyses.variants import Variants, compare_variants
from coralcast.fitting.parameters import Fit
from coralcast.ipm.draws import Draws
from coralcast.study.inputs import VariantInputs


def main(
    fit: Fit,
    draws: Draws,
    transitions: pd.DataFrame,
    dated: pd.DataFrame,
    measurements: pd.DataFrame,
    settings: VariantInputs,
) -> Variants:
    return compare_variants(fit, draws, transitions, dated, measurements, settings)
