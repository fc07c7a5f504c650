"""What was run, and where its numbers are."""

from collections.abc import Callable, Iterator, Sequence

from coralcast.projection.weather import CONSTANT
from coralcast.report.blocks import Block, Paragraph, Term, Terms
from coralcast.report.census_account import census_in_words, environment_in_words, file_names
from coralcast.report.climate_account import climate_in_words
from coralcast.report.model_account import model_terms
from coralcast.report.tables import Results
from coralcast.report.wording import counted, joined, number, percent
from coralcast.study.acidification import AcidificationSettings
from coralcast.study.projection import ProjectionSettings, StartFile

_TABLES = {
    "census_summary": "The fates of the colonies.",
    "census_visits": "The colonies and their sizes at each visit.",
    "census_files": "The rows read from each survey file, and how many were used.",
    "rows_left_out": "Each row that was left out, with the reason.",
    "transitions": "Each colony through each interval, with the lines that it came from.",
    "census_heat": "The observed heat that each interval met.",
    "data_issues": "Every finding about the survey files, by line.",
    "notes": "Every warning and note about the results.",
    "parameters": "The coefficients of the vital rates.",
    "model_choice": "Every structure that was tried for each rate, with its AIC.",
    "lambda": "λ in each environment, also on a wider and a finer mesh.",
    "variants": "λ and the long-run measures under each variant of the model.",
    "size_survey": "Recruitment from a survey of sizes, with its profile limits.",
    "survey_profile": "The likelihood of that survey at each recruitment.",
    "transforms": "Checks of growth's residuals on each scale of size.",
    "box_cox": "The likelihood of growth at each power of size.",
    "growth_residuals": "Those residuals, on the model's scale.",
    "growth_summary": "The size at which growth stops, and the mean gain in radius.",
    "perturbation": "λ and the stable sizes, with each parameter moved by 1%.",
    "matrix": "Each cell of a matrix of size classes, with its elasticity.",
    "acidification": "λ, cover and lifetime output at each level of CO₂, in each scenario.",
    "target_changes": "The change in each rate that gives the target λ.",
    "rate_response": "λ and the mean stable size as each rate changes.",
    "signature_sizes": "Five size classes after each change, and in the census.",
    "signature_means": "The mean size in the years after each change.",
    "lambda_by_interval": "λ in each interval of the census.",
    "contrasts": "The differences in λ between levels.",
    "contrast_ltre": "What each vital rate adds to those differences.",
    "ranking": "The levels, ranked by heat and by projected cover.",
    "lambda_comparison": "The values of λ that other sources give.",
    "large_class": "λ at other thresholds of the large class. A threshold of inf is none.",
    "eigen_analysis": "Generation times, elasticities and the other long-run measures.",
    "by_size": "Stable shares, reproductive values, life expectancy and elasticity, by size.",
    "sensitivity": "The sensitivity and elasticity of λ to each parameter.",
    "ltre": "What each parameter adds to λ in stress minus λ in normal.",
    "ltre_by_rate": "The same, summed for each rate.",
    "ltre_total": "That difference in λ, the sum of the contributions, and the gap.",
    "dhw": "Each year's largest degree heating weeks.",
    "dhw_by_member": "The same for each member of a model.",
    "observed_dhw": "The observed temperatures and their running degree heating weeks.",
    "observed_gaps": "The gaps in the observations.",
    "sea_cells": "The sea cell, span and unit of each run in the NetCDF files.",
    "temperatures": "Yearly mean temperatures, before and after correction.",
    "bias_correction": "Each model's shift to the observations, month by month.",
    "heat_baselines": "Each model's maximum monthly mean.",
    "stress_model": "The trend in the chance of stress.",
    "stress_tests": "Tests of that trend's terms.",
    "stress_contrasts": "The differences in that chance between scenarios, with Tukey's p.",
    "stress_onset": "The first year of yearly stress in each run.",
    "stress_probability": "The chance of a stress year.",
    "stochastic_growth": "λₛ under each scenario.",
    "scenario_differences": "The paired differences in λₛ between scenarios, with Tukey's p.",
    "scenario_anova": "The one-way ANOVA of λₛ by scenario.",
    "cover": "Projected cover, year by year.",
    "risk": "The chance of collapse, and of extinction, by each year.",
    "collapse": "The same by the last year, and the median year of each.",
    "actions": "What each action gains over doing nothing, year by year.",
    "years_bought": "How long each action delays a collapse, and what it costs.",
    "least_effort": "The least of an action that holds the starting cover.",
    "heat_slopes": "The slopes of survival and growth on degree heating weeks.",
    "heat_response": "Survival and λ at each level of heat.",
    "heat_intervals": "The heat and the survival of each interval.",
    "heat_beyond": "How often the future is hotter than any interval.",
    "variance": "The sources of the variance of the last year's log cover.",
    "hindcast": "Predicted against observed, in intervals that were left out of the fit.",
    "hindcast_sizes": "The same for the survivors in each size class.",
    "hindcast_skill": "The hindcast's skill, over all those intervals.",
    "calibration": "Predicted against observed for each rate, in bins.",
    "residuals": "Each colony's residual for each rate.",
    "composition": "Each group's share of the cover, year by year.",
    "size_structure": "The share of each group's colonies in each size class, year by year.",
    "sweep": "λₛ and the last year's cover at each point of the sweep.",
}


def account(results: Results) -> Iterator[Block]:
    settings, terms = results.settings, []
    if settings.census:
        terms.append(Term("Census", " ".join(census_in_words(settings.census))))
        kinds = (environment_in_words(name, each) for name, each in settings.environments.items())
        if settings.by:
            terms.append(Term("Populations", _populations(settings.by)))
        terms.append(Term("Environments", " ".join(kinds)))
    if results.names("lambda", "group"):
        terms += model_terms(results)
    if acid := settings.acidification:
        terms.append(Term("Acidification", _acidification(acid)))
    if settings.sites:
        terms.append(
            Term("Sites", f"Each site in {file_names(settings.sites)} has its own climate.")
        )
    if settings.climate:
        terms.append(Term("Climate", " ".join(climate_in_words(settings.climate))))
    if results.names("cover", "group"):
        terms.append(Term("Projection", _projection(results)))
        terms.append(Term("Seed", str(settings.seed)))
    yield Terms(terms)


def table_links(results: Results) -> Iterator[Block]:
    yield Paragraph("The links work while this page is beside its folder of tables.")
    yield Terms(
        [
            Term(f"{name}.csv", _TABLES.get(name, ""), f"tables/{name}.csv")
            for name, table in results.tables.items()
            if len(table)
        ]
    )


def _acidification(settings: AcidificationSettings) -> str:
    storms = settings.stronger_storms
    least, most = (f"{100 * share:g}" for share in sorted(storms.by))
    return (
        f"The rates hold at {settings.today_ppm:g} ppm and {settings.temperature_c:g} °C, and the "
        f"sea warms by {settings.warming_per_doubling_c:g} °C for each doubling. Aragonite "
        f"saturation is from PyCO2SYS, at an alkalinity of {settings.alkalinity:,g} µmol/kg and a "
        f"salinity of {settings.salinity:g}. From {storms.from_ppm:g} ppm any storms are {least} "
        f"to {most}% stronger, and the estimates take the middle of that."
    )


def _populations(by: Sequence[str]) -> str:
    return (
        f"Each group is fitted and projected at each level of {joined(by)}. One that is too thin "
        "borrows the rates of its whole group. All levels meet the same weather."
    )


def _projection(results: Results) -> str:
    projection = results.settings.projection
    if isinstance(projection.start, StartFile):
        start = f"the sizes in {file_names(projection.start.file)}"
    elif not isinstance(projection.start, str | int) or projection.start == "empty":
        start = "no colonies"
    else:
        named: dict[str | int, str] = {"last": "the last census used", "stable": "the stable sizes"}
        start = named.get(projection.start, f"the census of {projection.start}")
    text = f"{counted(projection.trajectories, 'trajectory', 'trajectories')} from {start} to "
    space = "within a finite substrate" if results.has_substrate else "with no limit on space"
    text += f"{projection.until}, {space}. {_supply(projection)}"
    if projection.by_degree:
        text += "Each follows one climate model's run of heat, which all groups share. "
    elif results.names("cover", "scenario") == [CONSTANT]:
        text += f"Every year is normal: the scenario {CONSTANT}. "
    else:
        text += "Each has its own run of stress years, which all groups share. "
    rates = "a resample of the" if results.projects_resamples else "the estimated"
    return f"{text}Each takes {rates} vital rates."


def _supply(projection: ProjectionSettings) -> str:
    def each(value: float | dict[str, float], written: Callable[[float], str]) -> str:
        if isinstance(value, dict):
            return joined(f"{written(own)} for {group}" for group, own in value.items())
        return f"{written(value)} for each group"

    text = ""
    if supply := projection.larval_supply:
        text += f"The recruits that come from elsewhere each year are {each(supply, number)}. "
    if share := projection.recruits_from_elsewhere:
        text += f"The model's own recruitment is cut by {each(share, percent)}. "
    return text
