"""Shifting a model, month by month, to the observed climatology."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from coralcast.climate.scenarios import HISTORICAL, model_name, year_spans
from coralcast.climate.series import Series
from coralcast.errors import InputError
from coralcast.notes import Note

_FEWEST_SHARED_YEARS = 15
_LARGE_SHIFT_C = 3.0
_NOTABLE_BIAS_C = 0.5
_CLEAR_SEASONS_C = 2.0
_OPPOSITE_CORRELATION = -0.5


def correct_bias(
    runs: Sequence[Series], observed: Series
) -> tuple[list[Series], pd.DataFrame, list[Note]]:
    """One shift for each calendar month serves all the runs of a model, and so keeps its trend."""
    place = model_name(runs[0].model)
    model_c, observed_c = _shared_months(runs, observed)
    if model_c.count().min() < _FEWEST_SHARED_YEARS:
        raise _too_few_years(model_c, place)
    months = _climatologies(model_c, observed_c)
    _refuse_opposite_seasons(months, place)
    shift_c = months["shift_c"].to_numpy()
    notes = []
    if abs(shift_c.mean()) > _LARGE_SHIFT_C:
        message = (
            f"On average {place} is {_by_how_much(shift_c.mean())} than the observations. That is "
            "corrected, but is a lot: check that the site and the observations are of one place."
        )
        notes.append(Note("large_bias", message))
    corrected = [replace(run, sst_c=run.sst_c + shift_c[run.months % 12]) for run in runs]
    return corrected, months.assign(model=runs[0].model), notes


def uncorrected_notes(runs: Sequence[Series], observed: Series) -> list[Note]:
    """For a model that is held against the observations' MMM as it stands."""
    months = _climatologies(*_shared_months(runs, observed)).dropna()
    if months.empty:
        return []
    shift_c = months["shift_c"].to_numpy()[months["observed_c"].argmax()]
    if abs(shift_c) <= _NOTABLE_BIAS_C:
        return []
    message = (
        f"In the warmest month that they share, {model_name(runs[0].model)} is "
        f"{_by_how_much(shift_c)} than the observations. With `bias: none` it is held against "
        "their MMM all the same, so its degree heating weeks may be far off."
    )
    return [Note("bias_not_corrected", message)]


def _shared_months(runs: Sequence[Series], observed: Series) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The two's monthly means, a row a year, and NaN wherever either has none."""
    every = pd.concat([run.monthly_means() for run in runs], keys=[run.member for run in runs])
    # A member with more scenarios holds the same historical years more often.
    model_c = every.groupby(level=[0, 1]).mean().groupby(level=1).mean()
    model_c, observed_c = model_c.align(observed.monthly_means())
    return model_c.where(observed_c.notna()), observed_c.where(model_c.notna())


def _climatologies(model_c: pd.DataFrame, observed_c: pd.DataFrame) -> pd.DataFrame:
    columns = {"years": model_c.count(), "model_c": model_c.mean(), "observed_c": observed_c.mean()}
    months = pd.DataFrame(columns).rename_axis("month").reset_index()
    return months.assign(shift_c=months["observed_c"] - months["model_c"])


def _too_few_years(shared: pd.DataFrame, place: str) -> InputError:
    count = int(shared.count().sum())
    span = f" ({year_spans(shared.dropna(how='all').index)})" if count else ""
    return InputError(
        place,
        f"it shares {count} months{span} with the observations, and a correction of its bias "
        f"needs each calendar month in {_FEWEST_SHARED_YEARS} years. With fewer, one hot or cool "
        "spell would pass for bias.",
        f"Add the {HISTORICAL} run or longer observations, or set `bias: none` under `climate`.",
    )


def _refuse_opposite_seasons(months: pd.DataFrame, place: str) -> None:
    """A shift for each month would hide a site in the wrong hemisphere."""
    cycles = months[["model_c", "observed_c"]].to_numpy().T
    is_clear = np.ptp(cycles, axis=1).min() > _CLEAR_SEASONS_C
    if is_clear and np.corrcoef(cycles)[0, 1] < _OPPOSITE_CORRELATION:
        raise InputError(
            place,
            "its summer is the observations' winter.",
            "Check the sign of the site's latitude, which is negative in the south, and that "
            "latitude and longitude are not swapped.",
        )


def _by_how_much(shift_c: float) -> str:
    return f"{abs(shift_c):.1f} °C {'cooler' if shift_c > 0 else 'warmer'}"
