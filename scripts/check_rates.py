"""Set each of one population's rates against its census."""

import pandas as pd

from coralcast.analyses.diagnostics import Residuals, check_rates
from coralcast.fitting.parameters import Fit
from coralcast.study.inputs import ResampleInputs


def main(
    fit: Fit, dated: pd.DataFrame, measurements: pd.DataFrame, settings: ResampleInputs
) -> Residuals:
    return check_rates(fit, dated, measurements, settings)
