"""The two steps from a study's climate files to the probability of stress."""

from pathlib import Path

import pandas as pd

from coralcast.climate import reading
from coralcast.climate.heat import YearlyHeat, given_heat, no_heat, yearly_heat
from coralcast.climate.probability import StressProbability, given_probability, stress_probability
from coralcast.study.climate import ClimateSettings


def compute_dhw(settings: ClimateSettings, study_file: Path) -> YearlyHeat:
    """Each year's largest DHW, from `sst` or as given in `dhw`. Empty for `probability`."""
    if settings.sst:
        return yearly_heat(reading.read_temperatures(settings, study_file), settings)
    if settings.dhw:
        return given_heat(reading.read_dhw(settings, study_file))
    return no_heat()


def fit_stress(dhw: pd.DataFrame, settings: ClimateSettings, study_file: Path) -> StressProbability:
    """The probability of a stress year, fitted to `dhw` or as given in `probability`."""
    if settings.probability:
        return given_probability(reading.read_probabilities(settings, study_file))
    return stress_probability(dhw, settings.stress_dhw)
