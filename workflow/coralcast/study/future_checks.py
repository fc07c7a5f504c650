"""What `projection`, `actions` and the checks of a model need from the rest of a study."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from coralcast.errors import listed
from coralcast.names import STRESS
from coralcast.study.actions import Action
from coralcast.study.size_words import AREA

if TYPE_CHECKING:
    from coralcast.study.schema import StudySettings

Fault = tuple[tuple[str, ...], str]
"""The keys that lead to it; and the cause and the remedy."""


def future_faults(study: "StudySettings") -> Iterator[Fault]:
    for key in ("actions", "variance_split"):
        if getattr(study, key) and not study.has_populations:
            yield (key,), "there is no population. Add a `census`, or remove it."
    yield from _of_projection(study)
    if study.projection.by_degree:
        yield from ((("projection", "by_degree"), fault) for fault in _of_degrees(study))
    for name, action in study.actions.items():
        yield from ((("actions", name, *keys), fault) for keys, fault in _of_action(study, action))
    yield from _of_whole_colonies(study)


def _of_projection(study: "StudySettings") -> Iterator[Fault]:
    projection = study.projection
    if projection.substrate_cm2 and study.size_words != AREA:
        yield ("projection", "substrate_cm2"), "it needs areas, and sizes are heights. Remove it."
    if projection.starts_empty and study.sweep:
        yield ("sweep",), "it follows today's colonies, and the start is empty. Remove one of them."
    supply = projection.larval_supply
    gains = any(supply.values()) if isinstance(supply, dict) else bool(supply)
    gains |= any(action.outplant for action in study.actions.values())
    if projection.starts_empty and not gains:
        message = "an empty site stays empty. Add `larval_supply`, or an action that outplants."
        yield ("projection", "start"), message


def _of_degrees(study: "StudySettings") -> Iterator[str]:
    climate = study.climate
    if not (study.census and study.observed_climate):
        yield "it needs a census and the heat that it met. Give `census` and `climate.observed`."
    if not (climate and climate.has_futures) or climate.probability:
        yield "it needs the climate models' own heat. Give `climate.sst` or `climate.dhw`."
    if any(each.where for each in study.environments.values()):
        yield "it pools the environments, and one is chosen by `where`. Put that column under `by`."
    for model in map(study.model_for, study.modelled):
        if model.large_class != "none" or model.intervals == "rescaled":
            yield "it cannot have a large class, or rescaled intervals. Remove those."
        if model.given.has("survival") and model.given.has("growth"):
            yield "survival and growth are given, so neither can follow heat. Remove it."


def _of_action(study: "StudySettings", action: Action) -> Iterator[Fault]:
    until, climate, goal = study.projection.until, study.climate, action.solve
    for keys, year in {("from",): action.first, ("solve", "year"): goal and goal.year}.items():
        if isinstance(year, int) and year > until:
            yield keys, f"{year} is after projection.until, {until}. Change one of them."
    if action.cools:
        key = "cool_dhw" if action.cool_dhw else "tolerance_per_decade"
        if not (climate and climate.has_futures) or climate.probability:
            yield (
                (key,),
                "it needs future degree heating weeks. Give `climate.sst` or `climate.dhw`.",
            )
        if STRESS not in study.environments and not study.projection.by_degree:
            yield (key,), "heat changes nothing here. Add an environment named stress."
    of_storms = "storms" in action.factors or (goal and goal.effort == "storms")
    if of_storms and not any(study.model_for(group).storms for group in study.modelled):
        yield (), "the model has no storms to change. Set `model.storms`."
    known = ("group", *study.by)
    for key in action.outplant.rates_of if action.outplant else ():
        if key not in known:
            yield ("outplant", "rates_of"), f"'{key}' is not known. Choose from {listed(known)}."


def _of_whole_colonies(study: "StudySettings") -> Iterator[Fault]:
    projection = study.projection
    asked = {
        ("projection", "whole_colonies"): projection.whole_colonies,
        ("hindcast",): study.hindcast,
        ("residuals",): study.residuals,
    }
    has_larvae = any(study.model_for(group).early_stages for group in study.modelled)
    for keys in (keys for keys, is_asked in asked.items() if is_asked):
        if has_larvae:
            yield keys, "it draws whole colonies, and cannot count larvae. Remove `early_stages`."
        if len(keys) == 1 and not study.census:
            yield keys, "it compares the model with a census, and there is none. Remove it."
    if (
        projection.whole_colonies
        and projection.resample
        and study.uncertainty.method != "bootstrap"
    ):
        message = "a jackknife's draws vary too little for it. Use the bootstrap."
        yield ("projection", "whole_colonies"), message
