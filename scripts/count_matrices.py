"""Count one population's transition matrix in each interval of its census."""

import pandas as pd

from coralcast.analyses.counted import Counted, count_matrices
from coralcast.study.inputs import ResampleInputs


def main(dated: pd.DataFrame, settings: ResampleInputs) -> Counted:
    return count_matrices(dated, settings)
