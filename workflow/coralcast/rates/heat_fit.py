"""What a fit by degree hands on."""

from dataclasses import dataclass

import pandas as pd

from coralcast.notes import Note
from coralcast.population.draws import Draws
from coralcast.population.form import Form


@dataclass(frozen=True)
class HeatFit:
    """As it is stored. The last three frames are those of the result tables."""

    form: Form
    resampled: pd.DataFrame
    hottest_dhw: float
    notes: tuple[Note, ...]
    heat_slopes: pd.DataFrame
    heat_response: pd.DataFrame
    heat_intervals: pd.DataFrame

    @property
    def draws(self) -> Draws:
        return Draws(self.resampled)
