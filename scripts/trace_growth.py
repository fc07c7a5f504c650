"""Work out one population's λ in each interval of its census."""

import pandas as pd

from coralcast.analyses.contrasts import growth_by_interval
from coralcast.fitting.parameters import Fit
from coralcast.study.inputs import ResampleInputs


def main(
    fit: Fit, by_interval: pd.DataFrame, measurements: pd.DataFrame, settings: ResampleInputs
) -> pd.DataFrame:
    return growth_by_interval(fit, by_interval, measurements, settings)
