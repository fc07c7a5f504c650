"""The part of a sweep that a figure can show: two axes, with the others held."""

from dataclasses import dataclass

import pandas as pd

from coralcast.report.tables import Results
from coralcast.report.wording import joined
from coralcast.study.sweep import Axes
from coralcast.study.sweep_axes import rate_of

MOST_POPULATIONS = 24

_LABELS = {
    "stress_dhw": "Stress threshold (°C-weeks)",
    "hotspot_threshold": "HotSpot threshold (°C)",
    "mmm": "Maximum monthly mean (°C)",
    "until": "Last year",
}


@dataclass(frozen=True)
class Slice:
    shown: Axes
    """One or two, each with its values in rising order."""
    held: dict[str, float]
    own: dict[str, float]
    """The study's own value on every axis."""

    def rows(self, results: Results, group: str) -> pd.DataFrame:
        return results.where("sweep", **self.held, group=group)

    @property
    def about_held(self) -> str:
        if not self.held:
            return ""
        values = joined(f"{name} at {value:g}" for name, value in self.held.items())
        return f" Held at the swept value nearest the study's own: {values}."


def slice_of(results: Results) -> Slice:
    """Of the first two axes that have more than one value."""
    assert results.settings.sweep is not None
    axes = results.settings.sweep.axes
    shown = [name for name, values in axes.items() if len(values) > 1][:2] or list(axes)[:1]
    own = {name: _own_value(results, name) for name in axes}
    held = {name: _nearest(axes[name], own[name]) for name in axes if name not in shown}
    return Slice({name: tuple(sorted(axes[name])) for name in shown}, held, own)


def first_populations(results: Results) -> pd.DataFrame:
    """The rows of the sweep that get figures."""
    rows = results.tables["sweep"]
    return rows[rows.groupby(["group", *results.by], sort=False).ngroup() < MOST_POPULATIONS]


def axis_label(results: Results, name: str) -> str:
    if name == "per_cm2":
        return f"Recruits per {results.words.unit}"
    if name in _LABELS:
        return _LABELS[name]
    environment = name.rpartition(".")[0]
    return f"Multiplier on {rate_of(name)}" + (f" in {environment} years" if environment else "")


def _nearest(values: tuple[float, ...], target: float) -> float:
    return min(values, key=lambda value: abs(value - target))


def _own_value(results: Results, name: str) -> float:
    settings = results.settings
    if rate_of(name):
        return 1.0
    if name == "mmm":
        # A recipe gives each model its own, and so may a table of sites.
        return float(results.tables["heat_baselines"]["mmm_c"].median())
    section = {"per_cm2": settings.model.recruitment, "until": settings.projection}
    return float(getattr(section.get(name, settings.climate), name))
