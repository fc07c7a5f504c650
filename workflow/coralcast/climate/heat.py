"""From the models' temperatures, and any observations, to their yearly maximum DHW."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from coralcast.climate.baseline import Baseline, baseline_year_notes, find_baseline, given_baseline
from coralcast.climate.bias import correct_bias, uncorrected_notes
from coralcast.climate.ensemble import build_ensemble
from coralcast.climate.maxima import dhw_table, maxima_of_model
from coralcast.climate.observations import Observations
from coralcast.climate.scenarios import OBSERVED
from coralcast.climate.series import Series
from coralcast.errors import InputError
from coralcast.notes import Note
from coralcast.study.climate import HeatSettings


@dataclass(frozen=True)
class YearlyHeat:
    """But for `dhw`, the frames are those of the result tables, and empty where none applies."""

    dhw: pd.DataFrame = field(default_factory=lambda: dhw_table([]))
    """scenario, model, member, year, dhw_max. Historical and observed years are included."""
    baselines: pd.DataFrame = field(default_factory=pd.DataFrame)
    temperatures: pd.DataFrame = field(default_factory=pd.DataFrame)
    corrections: pd.DataFrame = field(default_factory=pd.DataFrame)
    cells: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: tuple[Note, ...] = ()


def yearly_heat(
    temperatures: pd.DataFrame,
    settings: HeatSettings,
    observed: Observations | None = None,
    *,
    corrects_bias: bool = False,
) -> YearlyHeat:
    """From tidy temperatures. Each run's DHW is its own: averages would lose the heatwaves."""
    models, notes = build_ensemble(temperatures)
    parts = [_of_model(runs, settings, observed, corrects_bias) for runs in models.values()]
    return combined([YearlyHeat(notes=(*baseline_year_notes(settings), *notes)), *parts])


def observed_heat(observed: Observations) -> YearlyHeat:
    series, baseline = observed.series, observed.baseline
    return YearlyHeat(
        dhw=observed.dhw,
        baselines=_baseline_row(OBSERVED, baseline) if baseline else pd.DataFrame(),
        temperatures=_yearly_means([series], [series]),
        notes=observed.notes,
    )


def combined(parts: Sequence[YearlyHeat]) -> YearlyHeat:
    def joined(name: str) -> pd.DataFrame:
        filled = [getattr(part, name) for part in parts if len(getattr(part, name))]
        return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()

    dhw = dhw_table([part.dhw for part in parts])
    if dhw.duplicated(["scenario", "model", "member", "year"]).any():
        cause = f"'{OBSERVED}' is the name of the observations, and also of another series."
        raise InputError("climate", cause, "Rename or remove that series.")
    notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
    frames = {name: joined(name) for name in ("baselines", "temperatures", "corrections", "cells")}
    return YearlyHeat(dhw=dhw, notes=notes, **frames)


def _of_model(
    raw: list[Series], settings: HeatSettings, observed: Observations | None, corrects_bias: bool
) -> YearlyHeat:
    runs, corrections, notes = raw, pd.DataFrame(), list[Note]()
    if observed and corrects_bias:
        runs, corrections, notes = correct_bias(raw, observed.series)
    baseline, about_baseline = _baseline(runs, settings, observed, corrects_bias)
    dhw, about_years = maxima_of_model(runs, baseline, settings)
    return YearlyHeat(
        dhw=dhw,
        baselines=_baseline_row(runs[0].model, baseline),
        temperatures=_yearly_means(raw, runs),
        corrections=corrections,
        notes=(*notes, *about_baseline, *about_years),
    )


def _baseline(
    runs: list[Series], settings: HeatSettings, observed: Observations | None, corrected: bool
) -> tuple[Baseline, list[Note]]:
    if observed and (theirs := observed.baseline):
        if corrected:
            return replace(theirs, source="given" if theirs.source == "given" else OBSERVED), []
        # A station's or a logger's own MMM says nothing of an uncorrected model's summers.
        if theirs.source == "own":
            baseline, notes = given_baseline(runs, theirs.mmm_c, OBSERVED)
            return baseline, uncorrected_notes(runs, observed.series) or notes
    return find_baseline(runs, settings)


def _baseline_row(model: str, baseline: Baseline) -> pd.DataFrame:
    row = {
        "model": model,
        "mmm_c": baseline.mmm_c,
        "coldest_month": baseline.coldest_month,
        "warmest_month": baseline.warmest_month,
        "source": baseline.source,
    }
    return pd.DataFrame([row])


def _yearly_means(raw: Sequence[Series], corrected: Sequence[Series]) -> pd.DataFrame:
    """The mean over members of each whole year that is the scenario's own."""
    parts = []
    for before, after in zip(raw, corrected, strict=True):
        years = pd.DataFrame(
            {
                name: run.monthly_means().mean(axis=1, skipna=False)
                for name, run in (("sst_c", before), ("corrected_c", after))
            }
        )
        own = years.index.isin(before.months[~before.inherited] // 12)
        years = years[own].dropna().rename_axis("year")
        parts.append(years.reset_index().assign(scenario=before.scenario, model=before.model))
    return pd.concat(parts).groupby(["scenario", "model", "year"], as_index=False).mean()
