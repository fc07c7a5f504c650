"""The colonies that share one model and one origin: a population's own, or its outplants."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from coralcast.arrays import Array, Integers
from coralcast.errors import InputError
from coralcast.projection.members import Member
from coralcast.projection.outlook import Outlook
from coralcast.projection.summaries import SIZE_CLASS_EDGES_CM2
from coralcast.projection.weather import Futures
from coralcast.study.actions import Action
from coralcast.study.inputs import ProjectionInputs
from coralcast.study.section import of_group

NOTHING = Action()
COLONIES, COVER, SIZE_CLASSES = 0, 1, slice(2, 1 + len(SIZE_CLASS_EDGES_CM2))
"""The columns of `Lineage.measures`."""


@dataclass(frozen=True, eq=False)
class Lineage:
    owner: Member
    """Whose colonies they count as."""
    rates: Member
    years: Integers
    """From the start."""
    futures: Futures
    larvae: float = 0.0
    """The recruits that come from elsewhere each year."""
    planted: Array | None = None
    """The outplants that each step adds. None for the population's own colonies."""
    planted_cm2: float = 1.0

    @property
    def is_closed(self) -> bool:
        return not self.larvae and self.planted is None

    @property
    def start_cm2(self) -> Array:
        return np.array(self.owner.start.area_cm2 if self.planted is None else ())

    @cached_property
    def placed(self) -> Array:
        return self.rates.model.place(self.start_cm2)

    @cached_property
    def outplant(self) -> Array:
        """The vector of one."""
        return self.rates.model.place(np.array([self.planted_cm2]))

    @cached_property
    def measures(self) -> Array:
        """[state, measure]: whether it is a colony, its area, and whether it is in each class."""
        area_cm2 = self.rates.model.area_cm2
        classes = [
            (area_cm2 > 0) & (area_cm2 >= low) & (area_cm2 < high)
            for low, high in pairwise(SIZE_CLASS_EDGES_CM2)
        ]
        return np.column_stack([area_cm2 > 0, area_cm2, *classes])


def lineages_of(
    members: Sequence[Member],
    outlook: Outlook,
    inputs: ProjectionInputs,
    action: Action = NOTHING,
    donors: Sequence[Member] = (),
) -> Iterator[Lineage]:
    """A population that has no colony, and gains none, has no lineage."""
    for member in members:
        group, years = member.name.group, member.years(inputs.until)
        if len(years) < 2:
            continue
        larvae = of_group(inputs.larval_supply, group, 0.0)
        if member.start.area_cm2 or larvae:
            futures = _futures(member, member, outlook, inputs, action)
            yield Lineage(member, member, years, futures, larvae)
        if (own := action.outplant) and action.plants(group):
            planted = np.where(action.is_on(years[1:]), own.colonies * (1 - own.first_year_loss), 0)
            if planted.any():
                rates = donor(member, action, [*members, *donors])
                futures = _futures(member, rates, outlook, inputs, action)
                yield Lineage(member, rates, years, futures, 0.0, planted, own.size_cm2)


def donor(planted: Member, action: Action, members: Sequence[Member]) -> Member:
    known = {each.name: each for each in members}
    if not (name := action.reach.donor_of(planted.name, known)):
        cause = f"the outplants need the rates of {action.reach.wanted_donor(planted.name)}."
        raise InputError("outplant.rates_of", cause, "Project that population too.")
    return known[name]


def _futures(
    owner: Member, rates: Member, outlook: Outlook, inputs: ProjectionInputs, action: Action
) -> Futures:
    years = owner.years(inputs.until)[1:]
    action = action if action.changes(owner.name.group) else NOTHING
    local = 1 - of_group(inputs.recruits_from_elsewhere, rates.name.group, 0.0)
    futures = outlook.futures(rates, years, inputs, action.cooling_dhw(years))
    futures = futures.times({"recruitment": local}, np.ones(len(years), dtype=bool))
    return futures.times(action.factors, action.is_on(years))
