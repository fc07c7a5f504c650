"""A population as a projection takes it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from coralcast.arrays import Integers
from coralcast.names import PopulationName
from coralcast.population.draws import Draws
from coralcast.population.flows import Model
from coralcast.population.form import Form
from coralcast.population.life_cycle import life_cycle
from coralcast.population.start import Start
from coralcast.rates.heat_fit import HeatFit


@dataclass(frozen=True, eq=False)
class Member:
    name: PopulationName
    form: Form
    draws: Draws
    start: Start
    hottest_dhw: float = np.inf
    """Of the intervals that its slopes on heat were fitted to."""

    @cached_property
    def model(self) -> Model:
        return life_cycle(self.form)

    def by_degree(self, fit: HeatFit) -> "Member":
        return replace(self, form=fit.form, draws=fit.draws, hottest_dhw=fit.hottest_dhw)

    def years(self, until: int) -> Integers:
        """From its start. Empty if it has none."""
        return np.arange(self.start.year or until + 1, until + 1)
