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
from coralcast.climate.siting import naming_the_site, no_data, read_at_site
from coralcast.climate.temperatures import SST_OPTIONAL, SST_REQUIRED, tidy_temperatures
from coralcast.downloads.fetched import Fetched
from coralcast.files.netcdf.extracted import Extract
from coralcast.files.studies import model_sources
from coralcast.notes import Note
from coralcast.study.climate import SiteClimate


def compute_dhw(
    settings: SiteClimate,
    study_file: Path,
    observed: Observations | None = None,
    extracts: Sequence[Extract] = (),
    fetched: Sequence[Fetched] = (),
) -> YearlyHeat:
    """Each year's largest DHW: observed, from the models' temperatures, or as given in `dhw`."""
    parts = [observed_heat(observed)] if observed else []
    parts += [YearlyHeat(cells=_own(each.cells, settings), notes=each.notes) for each in extracts]
    parts += [YearlyHeat(notes=each.notes) for each in fetched]
    if settings.has_models:
        every, notes = model_temperatures(settings, study_file, extracts)
        parts.append(YearlyHeat(notes=tuple(notes)))
        with naming_the_site(settings):
            heat = yearly_heat(every, settings, observed, corrects_bias=settings.corrects_bias)
        parts.append(heat)
    if settings.dhw:
        dhw, notes = given_maxima(reading.read_dhw(settings, study_file))
        parts.append(YearlyHeat(dhw=dhw, notes=tuple(notes)))
    return combined(parts)


def model_temperatures(
    settings: SiteClimate, study_file: Path, extracts: Sequence[Extract]
) -> tuple[pd.DataFrame, list[Note]]:
    """Tidy, from the NetCDF files' extracts and the tables under `sst`."""
    temperatures = [_own(each.temperatures, settings)[TIDY] for each in extracts]
    notes: list[Note] = []
    sources = model_sources(settings, study_file)[1]
    if tables := read_at_site(sources, settings, required=SST_REQUIRED, optional=SST_OPTIONAL):
        rows, notes = tidy_temperatures(tables, settings.date_order)
        temperatures.append(rows)
    if not temperatures:
        raise no_data(settings, "sst", study_file)
    return pd.concat(temperatures, ignore_index=True), notes


def fit_stress(dhw: pd.DataFrame, settings: SiteClimate, study_file: Path) -> StressProbability:
    """The probability of a stress year, fitted to `dhw` or as given in `probability`."""
    if settings.probability:
        return given_probability(reading.read_probabilities(settings, study_file))
    with naming_the_site(settings):
        return stress_probability(dhw, settings.stress_dhw, settings.fit_until)


def _own(extracted: pd.DataFrame, settings: SiteClimate) -> pd.DataFrame:
    return extracted[extracted["site"] == settings.name].drop(columns="site")
