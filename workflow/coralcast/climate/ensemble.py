"""Tidy temperatures, sorted into each model's runs."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence

import pandas as pd

from coralcast.climate.scenarios import HISTORICAL, is_historical, model_name, series_name
from coralcast.climate.series import Series, build_series
from coralcast.errors import InputError, listed
from coralcast.names import folded, natural_order
from coralcast.notes import Note

_OTHER_WORLDS = re.compile(
    r"(?i)(esm-?)?(picontrol|1pctco2|abrupt-?\w+xco2|hist-(nat|ghg|aer|co2|sol|volc|\w*o3)"
    r"|historical(nat|ghg|misc)|control|[ao]mip).*"
)


def build_ensemble(temperatures: pd.DataFrame) -> tuple[dict[str, list[Series]], list[Note]]:
    """Each scenario's run is joined to the historical run of its member."""
    for role in ("scenario", "model"):
        _refuse_two_spellings(role, temperatures[role].unique())
    models, notes = {}, []
    for model, rows in temperatures.groupby("model"):
        models[str(model)], said = _runs_of_model(rows, str(model))
        notes += said
    return models, notes + _ensemble_notes([run for runs in models.values() for run in runs])


def _refuse_two_spellings(role: str, names: Sequence[str]) -> None:
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(folded(name), name)) != name:
            cause = f"the {role} '{name}' is also written '{other}'."
            raise InputError("climate.sst", cause, f"Spell it one way, with `set: {{{role}: …}}`.")


def _runs_of_model(rows: pd.DataFrame, model: str) -> tuple[list[Series], list[Note]]:
    by_run = {(str(a), str(b)): own for (a, b), own in rows.groupby(["scenario", "member"])}
    _refuse_other_worlds({scenario for scenario, _ in by_run}, model)
    pasts = {member: own for (name, member), own in by_run.items() if is_historical(name)}
    runs, notes = [], []
    for (scenario, member), own in by_run.items():
        run, said = build_series(own, None if is_historical(scenario) else _past(pasts, member))
        runs.append(run)
        notes += said
    if pasts and (strays := [run for run in runs if run.member not in pasts]):
        names = listed(f"{run.scenario} {run.member}".strip() for run in strays)
        message = (
            f"In {model_name(model)}, {names} has no {HISTORICAL} run of its own member, and is "
            f"joined to {series_name(HISTORICAL, model, _first(pasts))}. The summer at the join is "
            "then half of one weather and half of another."
        )
        notes.append(Note("joined_to_another_member", message))
    return runs, notes


def _refuse_other_worlds(scenarios: Collection[str], model: str) -> None:
    """Their years would pass for the real past, in the baseline and in the correction of bias."""
    others = sorted(name for name in scenarios if _OTHER_WORLDS.fullmatch(name))
    if others and len(others) < len(scenarios):
        raise InputError(
            model_name(model),
            f"{listed(others)} is a control or an idealised experiment, and would change the "
            "baseline of the real scenarios.",
            "Leave its files out, or give it a model's name of its own with `set: {model: …}`.",
        )


def _first(members: Iterable[str]) -> str:
    return min(members, key=natural_order)


def _past(pasts: Mapping[str, pd.DataFrame], member: str) -> pd.DataFrame | None:
    return pasts.get(member, pasts[_first(pasts)]) if pasts else None


def _ensemble_notes(runs: Sequence[Series]) -> list[Note]:
    notes = []
    if monthly := sorted({run.model for run in runs if run.monthly}):
        message = "Monthly means hide short heatwaves, so their DHW is often below that of days."
        if all(run.monthly for run in runs):
            notes.append(Note("monthly_temperatures", message, "info"))
        else:
            message += f" Daily series are pooled here with monthly ones of {listed(monthly)}."
            notes.append(Note("daily_and_monthly_pooled", message))
    with_future = {run.model for run in runs if not is_historical(run.scenario)}
    if with_future and (alone := sorted({run.model for run in runs} - with_future)):
        message = (
            f"Only a {HISTORICAL} run is given for {listed(alone)}, which so adds nothing to the "
            "probabilities. A run is joined to the scenarios with the same model name."
        )
        notes.append(Note("historical_without_future", message))
    return notes
