"""The study's climate settings, in words."""

from collections.abc import Iterator

from coralcast.report.census_account import file_names
from coralcast.report.references import cite
from coralcast.report.wording import joined
from coralcast.study.climate import ClimateSettings

_MMM_RECIPES = {"noaa": "NOAA's recipe", "hottest_month_mean": "each year's hottest month"}


def climate_in_words(climate: ClimateSettings) -> Iterator[str]:
    yield from _inputs(climate)
    if climate.corrects_bias:
        yield "Each model is shifted, month by month, to the observations' climatology."
    if climate.has_models or climate.has_observations:
        yield (
            f"Degree heating weeks ({cite('dhw')}) count from {climate.hotspot_threshold:g} °C "
            f"above the maximum monthly mean ({_mmm(climate)}), and go by {climate.year} year."
        )
    if not climate.probability:
        yield f"A stress year reaches {climate.stress_dhw:g} °C-weeks."
    if climate.has_models or climate.dhw:
        yield (
            "Its chance is a logistic trend over the years for each scenario, in which every "
            "model has the same weight."
        )


def _inputs(climate: ClimateSettings) -> Iterator[str]:
    if climate.site:
        yield f"The site is {climate.site}."
    if climate.observed:
        yield f"Observed temperatures are from {file_names(climate.observed)}."
    if climate.coraltemp:
        yield "Observed temperatures are NOAA Coral Reef Watch's CoralTemp."
    if climate.sst:
        yield f"Temperatures are from {file_names(climate.sst)}."
    if cmip := climate.cmip:
        yield f"Temperatures of {joined(cmip.models)} are from {cmip.project}, by way of ESGF."
    if climate.dhw:
        yield f"Degree heating weeks are given in {file_names(climate.dhw)}."
    if climate.probability:
        yield f"The chances of stress are given in {file_names(climate.probability)}."


def _mmm(climate: ClimateSettings) -> str:
    if not isinstance(climate.mmm, str):
        return f"{climate.mmm:g} °C"
    span = f", {climate.baseline[0]}–{climate.baseline[1]}" if climate.baseline else ""
    recipe = f"from {_MMM_RECIPES[climate.mmm]}{span}"
    if climate.observed_mmm:
        return f"{climate.observed_mmm:g} °C for the observations, and otherwise {recipe}"
    return recipe
