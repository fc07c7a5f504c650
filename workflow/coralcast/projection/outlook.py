"""What a site's climate has in store for a population, with any cooling."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers
from coralcast.names import STRESS
from coralcast.notes import Note
from coralcast.projection.degrees import degree_futures, run_heat
from coralcast.projection.members import Member
from coralcast.projection.weather import Futures, constant_future, heat_futures
from coralcast.study.inputs import ProjectionInputs

_NOTABLE_RISE = 0.02


@dataclass(frozen=True, eq=False)
class Outlook:
    probability: pd.DataFrame | None = None
    """scenario, year, probability. With none, every year is normal."""
    dhw: pd.DataFrame | None = None
    """scenario, model, member, year, dhw_max, where a projection needs the heat itself."""
    refit: Callable[[pd.DataFrame], pd.DataFrame] | None = None
    """From such a table to one of probabilities."""
    shuffled: bool = False
    """Whether each run's years are drawn from their neighbours."""
    _cooled: dict[float, pd.DataFrame] = field(default_factory=dict)

    def futures(
        self, member: Member, years: Integers, inputs: ProjectionInputs, cooling_dhw: Array
    ) -> Futures:
        """`years` are those in which the steps end, and each has its own cooling."""
        if inputs.by_degree:
            assert self.dhw is not None
            scenarios = tuple(sorted(self.dhw["scenario"].unique()))
            most = member.hottest_dhw if inputs.by_degree.beyond == "hold" else np.inf
            return degree_futures(scenarios, self.heat(years, inputs) - cooling_dhw, most)
        if not self.bears_on(member):
            return constant_future(years, inputs.trajectories)
        chances = self._chances(years, cooling_dhw)
        return heat_futures(chances, years, inputs.trajectories, inputs.seed)

    def bears_on(self, member: Member) -> bool:
        return self.probability is not None and STRESS in member.draws.values

    def heat(self, years: Integers, inputs: ProjectionInputs) -> Array:
        assert self.dhw is not None
        return run_heat(self.dhw, years, inputs.trajectories, inputs.seed, shuffled=self.shuffled)

    def cooling_notes(self, years: Integers, cooling_dhw: Array) -> Iterator[Note]:
        """Two straight trends can cross, though less heat can never bring more stress."""
        cooled, usual = (
            self._chances(years, own).set_index(["scenario", "year"])["probability"]
            for own in (cooling_dhw, np.zeros(len(years)))
        )
        if (rise := cooled - usual).max() > _NOTABLE_RISE:
            scenario, year = rise.index[int(rise.argmax())]
            message = (
                f"The trend that is fitted to the cooled years lies above the usual one, by "
                f"{rise.max():.0%} in {year} under {scenario}. There the gain is understated."
            )
            yield Note("cooled_trend_crosses", message)

    def _chances(self, years: Integers, cooling_dhw: Array) -> pd.DataFrame:
        """Each year's is fitted to all the years, cooled as it is, so no other year is moved."""
        assert self.probability is not None
        parts = []
        for cooling in np.unique(cooling_dhw).tolist():
            table = self._cooled_by(cooling) if cooling else self.probability
            parts.append(table[table["year"].isin(years[cooling_dhw == cooling])])
        return pd.concat(parts)

    def _cooled_by(self, cooling: float) -> pd.DataFrame:
        assert self.dhw is not None
        assert self.refit is not None
        if cooling not in self._cooled:
            cooled = self.dhw.assign(dhw_max=self.dhw["dhw_max"] - cooling)
            self._cooled[cooling] = self.refit(cooled)
        return self._cooled[cooling]
