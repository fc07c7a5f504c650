"""What qualifies a projection."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from coralcast.names import NORMAL
from coralcast.notes import Note
from coralcast.population.flows import Model
from coralcast.population.start import Start
from coralcast.projection.degrees import lacking_years
from coralcast.projection.members import Member
from coralcast.projection.outlook import Outlook
from coralcast.projection.space import Space
from coralcast.projection.trajectories import Trajectories
from coralcast.study.inputs import ProjectionInputs
from coralcast.study.section import of_group
from coralcast.study.size_words import SizeWords

NOTABLE_SHARE_OF_COVER = 0.001
NOTABLE_SHARE_BEYOND = 0.05

_NOTABLE_ROOM = 3
_LAST_YEARS = 10


def baseline_notes(
    member: Member,
    trajectories: Trajectories,
    beyond: pd.DataFrame,
    outlook: Outlook,
    inputs: ProjectionInputs,
    space: Space | None,
) -> Iterator[Note]:
    start = member.start
    yield from start.notes
    if not len(trajectories):
        if start.year is not None:
            message = (
                f"It starts in {start.year} with no measured colony, as projection.start has it, "
                "and no larval supply. So it is projected only under an action that outplants it."
            )
            yield Note("not_projected", message)
        return
    yield from _start_notes(member.model, start, inputs.words)
    yield from _supply_notes(member, inputs)
    if len(beyond):
        assert outlook.dhw is not None
        yield from lacking_years(outlook.dhw, trajectories.years[1:])
        yield from _beyond_notes(beyond)
    if space and len(member.name.at) > 1:
        message = "Each combination of the `by` columns has the whole substrate to itself."
        yield Note("substrate_of_each_level", message)
    if space and (most := float(space.room(np.zeros(1))[0])) > _NOTABLE_ROOM:
        message = (
            f"The colonies covered {space.observed_cm2 / space.substrate_cm2:.0%} of the substrate "
            f"at the last census. As they thin out, recruitment rises up to {most:.3g} times what "
            "was seen. Check substrate_cm2."
        )
        yield Note("little_free_space", message)


def beyond_table(
    member: Member, trajectories: Trajectories, outlook: Outlook, inputs: ProjectionInputs
) -> pd.DataFrame:
    """How often a projected year is hotter than any interval of the census."""
    if not (inputs.by_degree and len(trajectories)):
        return pd.DataFrame()
    is_beyond = outlook.heat(trajectories.years[1:], inputs) > member.hottest_dhw
    return pd.DataFrame(
        {
            "scenario": trajectories.scenarios,
            "hottest_dhw": member.hottest_dhw,
            "share": is_beyond.mean(axis=(0, 2)),
            "share_last_decade": is_beyond[..., -_LAST_YEARS:].mean(axis=(0, 2)),
            "beyond": inputs.by_degree.beyond,
        }
    )


def _beyond_notes(beyond: pd.DataFrame) -> Iterator[Note]:
    worst = beyond.iloc[beyond["share"].argmax()]
    if worst["share"]:
        assumed = {
            "hold": "They take the rates at that value, which is optimistic.",
            "extrapolate": "The slopes are carried on to them, with no data to bear that out.",
        }
        message = (
            f"Under {worst['scenario']}, {worst['share']:.0%} of the projected years are hotter "
            f"than any that the census met ({worst['hottest_dhw']:.3g} DHW). "
            + assumed[worst["beyond"]]
        )
        is_notable = worst["share"] > NOTABLE_SHARE_BEYOND
        yield Note("heat_beyond_census", message, "warning" if is_notable else "info")


def _supply_notes(member: Member, inputs: ProjectionInputs) -> Iterator[Note]:
    group, model = member.name.group, member.model
    larvae = of_group(inputs.larval_supply, group, 0.0)
    share = of_group(inputs.recruits_from_elsewhere, group, 0.0)
    if bool(larvae) == bool(share):
        return
    fecundity = model.fecundity(member.draws.params(NORMAL, 0))
    if larvae and fecundity.any():
        message = (
            "The larval supply comes on top of the model's own recruitment. If some of the "
            "recruits behind that came from elsewhere, they count twice: set "
            "projection.recruits_from_elsewhere."
        )
        yield Note("supply_on_top", message, "info")
    if share:
        lost = share * fecundity @ model.place(np.array(member.start.area_cm2))
        message = (
            f"{share:.0%} of the recruits are taken to have come from elsewhere, and with no "
            "projection.larval_supply they stop coming."
        )
        message += f" At the start that is {lost:.3g} a year." * (not model.early)
        yield Note("supply_stops", message)


def _start_notes(model: Model, start: Start, words: SizeWords) -> Iterator[Note]:
    if not start.area_cm2:
        message = (
            f"It starts with no colonies, so what is relative to the start is left empty: λₛ, "
            f"relative {words.total} and the risk of collapse."
        )
        yield Note("starts_empty", message, "info")
        return
    if model.early and not start.stable:
        message = (
            "The projection starts with nobody in the early stages, so no recruit reaches the "
            f"mesh in the first {len(model.early)} of its years."
        )
        yield Note("early_stages_start_empty", message, "info")
    area_cm2 = np.array(start.area_cm2)
    change = model.place(area_cm2) @ model.area_cm2 / area_cm2.sum() - 1
    if abs(change) > NOTABLE_SHARE_OF_COVER and not start.stable:
        smallest, largest = model.area_cm2[[0, model.stages[-1].states.stop - 1]]
        mesh = f"{smallest:.3g} to {largest:.4g} {words.unit}"
        large_class = len(model.stages) > 1
        cause = (
            f"Each colony of the large class counts as {largest:.4g} {words.unit}"
            if large_class
            else f"Colonies beyond the mesh ({mesh}) start at its end"
        )
        message = f"{cause}. That changes the starting {words.total} by {change:+.1%}."
        yield Note("starting_cover_changed", message, "info" if large_class else "warning")
