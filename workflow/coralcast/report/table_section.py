"""Where the numbers are."""

from collections.abc import Iterator

from coralcast.report.blocks import Block, Paragraph, Term, Terms
from coralcast.report.tables import Results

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


def table_links(results: Results) -> Iterator[Block]:
    yield Paragraph(
        "The links here and under each figure work while this page is in its folder of results. "
        "Each kernel and its parts are in kernels/, unless the study turns that off."
    )
    yield Terms(
        [
            Term(f"{name}.csv", _TABLES.get(name, ""), f"tables/{name}.csv")
            for name, table in results.tables.items()
            if len(table)
        ]
    )
