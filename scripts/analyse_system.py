"""Work out the growth rate of one group's connected sites, and what each adds to it."""

import pandas as pd

from coralcast.analyses.system import System, analyse_system
from coralcast.projection.connectivity import Connectivity
from coralcast.steps.scenarios import Fitted, as_fitted


def main(members: list[Fitted], shares: pd.DataFrame) -> System:
    return analyse_system([as_fitted(*each[:3]) for each in members], Connectivity(shares))
