"""The climate models' heat, for a projection that needs more of it than one probability."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from coralcast.climate.maxima import given_maxima
from coralcast.climate.probability import fitted_chances
from coralcast.climate.scenarios import futures_only
from coralcast.study.inputs import ProjectionInputs, RefitInputs


def future_heat(dhw: pd.DataFrame) -> pd.DataFrame:
    return futures_only(given_maxima(dhw)[0])[0]


def refitter(inputs: ProjectionInputs) -> Callable[[pd.DataFrame], pd.DataFrame] | None:
    """From `future_heat`, or a change of it, to probabilities."""
    if not (isinstance(inputs, RefitInputs) and inputs.stress_dhw and inputs.fit_until):
        return None
    return partial(fitted_chances, stress_dhw=inputs.stress_dhw, fit_until=inputs.fit_until)
