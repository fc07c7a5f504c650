"""Work out how λ differs between one group's populations, and why."""

import pandas as pd

from coralcast.analyses.contrasts import Compared, Contrasts, compare_levels
from coralcast.fitting.parameters import Fit
from coralcast.ipm.draws import Draws
from coralcast.study.inputs import ContrastInputs


def main(levels: list[tuple[Fit, Draws, pd.DataFrame]], settings: ContrastInputs) -> Contrasts:
    return compare_levels([Compared(*each) for each in levels], settings)
