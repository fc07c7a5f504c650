"""The least of an action that holds the starting cover."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask
from coralcast.notes import Note
from coralcast.projection.members import Member
from coralcast.projection.projecting import Community
from coralcast.study.actions import MOST_OUTPLANTS, Action, Effort, Goal
from coralcast.study.environments import LARGEST_FACTOR

_LESS_IS_BETTER = ("mortality", "storms")


def least_efforts(
    community: Community, member: Member, action: Action
) -> tuple[pd.DataFrame, list[Note]]:
    """A row for each scenario. Where no effort is enough, `reached` is what the most would give."""
    goal, group = action.solve, member.name.group
    if not goal or not (
        action.plants(group) if goal.effort == "colonies" else action.changes(group)
    ):
        return pd.DataFrame(), []
    if not member.start.area_cm2:
        return pd.DataFrame(), [Note("nothing_to_hold", "It starts empty, so nothing is solved.")]
    # A neighbour that starts after the goal's year takes up space before it, if it is projected.
    last = max(goal.year, *(each.start.year + 1 for each in community.members if each.start.year))
    until = community.inputs.model_copy(update={"until": last})
    search = _Search(replace(community, inputs=until), member, action, goal)
    rows = [
        {"scenario": scenario, **search.least(index)}
        for index, scenario in enumerate(search.scenarios)
    ]
    table = pd.DataFrame(rows).assign(solved_for=goal.effort, year=goal.year, goal=goal.probability)
    own, cost = action.outplant, np.nan
    if own and own.cost is not None and goal.effort == "colonies":
        cost = own.cost * action.is_on(member.years(goal.year)[1:]).sum()
    return table.assign(cost=table["effort"] * cost), []


def _amounts(effort: Effort) -> Array:
    """From none to the most, each as a user would type it."""
    if effort in _LESS_IS_BETTER:
        return np.arange(1000, -1, -1) / 1000
    digits = np.arange(100, 1000)
    if effort == "colonies":
        amounts = [np.arange(100), *(digits * 10**power for power in range(5)), [MOST_OUTPLANTS]]
    else:
        amounts = [np.arange(1000, 2000) / 1000, digits[100:] / 100, digits / 10, digits]
        amounts.append([LARGEST_FACTOR])
    return np.concatenate(amounts).astype(float)


class _Search:
    """More effort seldom does harm, so a trial projects only the trajectories still in doubt."""

    def __init__(self, community: Community, member: Member, action: Action, goal: Goal) -> None:
        self._community, self._member, self._action, self._goal = community, member, action, goal
        self._amounts, self._every = _amounts(goal.effort), np.arange(community.inputs.trajectories)
        self.scenarios = community.lineages()[0].futures.scenarios
        shape = (len(self._every), len(self.scenarios))
        self._fails_at, self._holds_at = np.full(shape, -1), np.full(shape, len(self._amounts))
        self._shares: dict[int, Array] = {}

    def least(self, scenario: int) -> dict[str, float]:
        """The answer is tried on every trajectory, and raised until it is enough there too."""
        most = len(self._amounts) - 1

        def is_enough(level: int) -> bool:
            return self._likely_share(level, scenario) >= self._goal.probability

        level = 0 if is_enough(0) else bisect_left(range(most), True, 1, key=is_enough)
        stride = 1
        while (reached := self._share(level)[scenario]) < self._goal.probability:
            if level == most:
                return {"effort": np.nan, "reached": reached}
            level, stride = min(level + stride, most), 2 * stride
        return {"effort": self._amounts[level], "reached": reached}

    def _likely_share(self, level: int, scenario: int) -> float:
        fails_at, holds_at = self._fails_at[:, scenario], self._holds_at[:, scenario]
        at_least, at_most = (holds_at <= level).mean(), (fails_at < level).mean()
        if at_least < self._goal.probability <= at_most:
            self._holds(level, np.flatnonzero((fails_at < level) & (level < holds_at)))
        return float((holds_at <= level).mean())

    def _share(self, level: int) -> Array:
        if level not in self._shares:
            self._shares[level] = self._holds(level, self._every).mean(axis=0)
        return self._shares[level]

    def _holds(self, level: int, trajectories: Integers) -> Mask:
        action = self._action.with_effort(self._goal.effort, float(self._amounts[level]))
        covers = self._community.log_covers(self._community.lineages(action), trajectories)
        cover = covers[self._member.name]
        holds: Mask = cover[..., len(self._member.years(self._goal.year)) - 1] >= cover[..., 0]
        self._holds_at[trajectories] = np.minimum(
            self._holds_at[trajectories], np.where(holds, level, len(self._amounts))
        )
        self._fails_at[trajectories] = np.maximum(
            self._fails_at[trajectories], np.where(holds, -1, level)
        )
        return holds
