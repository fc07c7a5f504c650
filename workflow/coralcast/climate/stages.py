"""The steps from a study's climate files to the probability of stress."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from coralcast.climate import reading
from coralcast.climate.heat import YearlyHeat, combined, observed_heat, yearly_heat
from coralcast.climate.maxima import given_maxima
from coralcast.climate.observations import Observations
from coralcast.climate.probability import StressProbability, given_probability, stress_probability
from coralcast.climate.series import TIDY
from coralcast.climate.temperatures import SST_OPTIONAL, SST_REQUIRED, tidy_temperatures
from coralcast.downloads.fetched import Fetched
from coralcast.files.netcdf.extracted import Extract
from coralcast.files.studies import model_sources
from coralcast.files.user_tables import read_table
from coralcast.study.climate import ClimateSettings


def compute_dhw(
    settings: ClimateSettings,
    study_file: Path,
    observed: Observations | None = None,
    extracts: Sequence[Extract] = (),
    fetched: Sequence[Fetched] = (),
) -> YearlyHeat:
    """Each year's largest DHW: observed, from the models' temperatures, or as given in `dhw`."""
    parts = [observed_heat(observed)] if observed else []
    parts += [YearlyHeat(cells=each.cells, notes=each.notes) for each in extracts]
    parts += [YearlyHeat(notes=each.notes) for each in fetched]
    temperatures = [each.temperatures[TIDY] for each in extracts]
    if sources := model_sources(settings, study_file)[1]:
        tables = [
            read_table(each, required=SST_REQUIRED, optional=SST_OPTIONAL) for each in sources
        ]
        rows, notes = tidy_temperatures(tables, settings.date_order)
        temperatures.append(rows)
        parts.append(YearlyHeat(notes=tuple(notes)))
    if temperatures:
        every = pd.concat(temperatures, ignore_index=True)
        parts.append(yearly_heat(every, settings, observed, corrects_bias=settings.corrects_bias))
    if settings.dhw:
        dhw, notes = given_maxima(reading.read_dhw(settings, study_file))
        parts.append(YearlyHeat(dhw=dhw, notes=tuple(notes)))
    return combined(parts)


def fit_stress(dhw: pd.DataFrame, settings: ClimateSettings, study_file: Path) -> StressProbability:
    """The probability of a stress year, fitted to `dhw` or as given in `probability`."""
    if settings.probability:
        return given_probability(reading.read_probabilities(settings, study_file))
    return stress_probability(dhw, settings.stress_dhw, settings.fit_until)
