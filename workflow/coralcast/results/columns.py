"""The result tables and their columns. Every study gets them all; some may be empty."""

from collections.abc import Sequence

from coralcast.errors import InputError

_INTERVAL = ("lower", "upper")
_CONTRAST = ("group", "environment", "by", "level", "reference")
_OF_THE_CENSUS = ("site", "plot", "taxon")

COLUMNS: dict[str, tuple[str, ...]] = {
    "census_summary": (
        *("group", "environment", "survived", "died", "unknown", "split", "recruits"),
        *("newly_tagged", "fusions", "taxa", "skipped"),
    ),
    "census_visits": (
        *("group", "site", "visit", "colonies", "measured"),
        *("smallest_cm2", "median_cm2", "largest_cm2"),
    ),
    "census_files": ("file", "layout", "colonies", "rows", "used", "left_out"),
    "rows_left_out": ("file", "line", "colony", "reason"),
    "transitions": (
        *("file", "line", "colony", "file_next", "line_next"),
        *("group", "environment", "taxon", "site", "plot", "fate", "year", "year_next", "years"),
        *("area_cm2", "area_next_cm2", "pieces"),
    ),
    "census_heat": ("site", "visit", "visit_next", "environment", "transitions", "dhw_max"),
    "data_issues": ("file", "line", "colony", "severity", "check", "message"),
    "notes": ("stage", "group", "environment", "severity", "check", "message"),
    "parameters": (
        "group",
        "environment",
        "rate",
        "term",
        "estimate",
        "std_error",
        "source",
        "reference",
    ),
    "model_choice": (
        *("group", "rate", "shape", "quadratic", "random_effects", "observations", "parameters"),
        *("log_likelihood", "aic", "delta_aic", "chosen", "firth", "rejected"),
    ),
    "lambda": ("group", "environment", "lambda", *_INTERVAL, "wide_mesh", "fine_mesh", "basis"),
    "variants": (
        *("variant", "group", "environment", "lambda", *_INTERVAL, "basis", "settlement"),
        *("net_reproductive_rate", "generation_time", "mean_cm2"),
    ),
    "size_survey": (
        *("group", "colonies", "detection_cm2", "settlement", *_INTERVAL),
        *("lambda", "lambda_lower", "lambda_upper"),
        *("recruits_per_m2", "recruits_per_m2_lower", "recruits_per_m2_upper"),
        *("mean_recruits_per_m2", "mean_recruits_per_m2_lower", "mean_recruits_per_m2_upper"),
        *("ks_statistic", "ks_p"),
    ),
    "survey_profile": ("group", "settlement", "lambda", "log_likelihood"),
    "transforms": (
        *("group", "transform", "power", "transitions", "log_likelihood"),
        *("shapiro_w", "shapiro_p", "skewness", "spread_trend", "spread_trend_p"),
    ),
    "box_cox": ("group", "power", "log_likelihood"),
    "growth_residuals": ("group", "area_cm2", "residual", "normal_score"),
    "growth_summary": ("group", "environment", "zero_growth_cm2", "radial_growth_mm"),
    "perturbation": (
        *("group", "environment", "rate", "term", "change"),
        *("lambda", "lambda_change", "mean_size_change", "stable_sizes_moved"),
    ),
    "matrix": (
        *("group", "environment", "from_class", "to_class"),
        *("value", "P", "H", "F", "sensitivity", "elasticity"),
    ),
    "acidification": (
        *("group", "response", "gives_up", "substrate", "co2_ppm"),
        *("temperature_c", "aragonite", "calcification", "strength", "storms"),
        *("lambda", *_INTERVAL, "lambda_least_storms", "lambda_most_storms"),
        *("cover", "cover_least_storms", "cover_most_storms", "lifetime_output"),
        *("mean_threshold", "mean_threshold_least_storms", "mean_threshold_most_storms"),
    ),
    "target_changes": (
        *("group", "rate", "target", "reached", "multiplier", "lambda", *_INTERVAL),
        *("mean_before_cm2", "mean_cm2"),
    ),
    "rate_response": ("group", "rate", "multiplier", "lambda", "mean_cm2"),
    "signature_sizes": ("group", "rate", "when", "from_cm2", "to_cm2", "share"),
    "signature_means": ("group", "rate", "year", "mean_cm2"),
    "lambda_by_interval": (
        *("group", "year", "year_next", "environment", "transitions"),
        *("lambda", *_INTERVAL, "borrowed"),
    ),
    "contrasts": (*_CONTRAST, "difference", *_INTERVAL, "borrowed", "gap"),
    "contrast_ltre": (*_CONTRAST, "rate", "contribution", *_INTERVAL),
    "ranking": (
        *("scenario", "stress_share", "heat_rank"),
        *("start", "cover", *_INTERVAL, "yearly_change", "cover_rank"),
    ),
    "lambda_comparison": ("group", "environment", "source", "lambda"),
    "large_class": ("group", "environment", "threshold_cm2", "large_transitions", "lambda", "used"),
    "eigen_analysis": ("group", "environment", "measure", "estimate", *_INTERVAL),
    "by_size": (
        *("group", "environment", "stage", "area_cm2"),
        *("stable_share", "reproductive_value", "life_expectancy", "recruits"),
        *("elasticity", "elasticity_lower", "elasticity_upper"),
    ),
    "sensitivity": (
        *("group", "environment", "rate", "term"),
        *("sensitivity", "sensitivity_lower", "sensitivity_upper"),
        *("elasticity", "elasticity_lower", "elasticity_upper"),
    ),
    "ltre": ("group", "rate", "term", "contribution", *_INTERVAL, "zero_by_design"),
    "ltre_by_rate": ("group", "rate", "contribution", *_INTERVAL, "zero_by_design"),
    "ltre_total": ("group", "difference", *_INTERVAL, "contributions", "gap"),
    "dhw": ("scenario", "model", "year", "dhw_max", "members"),
    "dhw_by_member": ("scenario", "model", "member", "year", "dhw_max"),
    "observed_dhw": ("date", "sst_c", "dhw"),
    "observed_gaps": ("first", "last", "missing", "in_warm_season", "unit"),
    "sea_cells": (
        *("scenario", "model", "member", "latitude", "longitude", "distance_km"),
        *("nearest_is_land", "unit", "calendar", "files", "first", "last"),
    ),
    "temperatures": ("scenario", "model", "year", "sst_c", "corrected_c"),
    "bias_correction": ("model", "month", "years", "model_c", "observed_c", "shift_c"),
    "heat_baselines": ("model", "mmm_c", "coldest_month", "warmest_month", "source"),
    "stress_model": (
        *("scenario", "models", "first_year", "last_year", "years", "stress_years"),
        *("intercept", "year_slope", "nagelkerke_r2"),
    ),
    "stress_tests": ("term", "df", "chi_square", "p", "adjusted_p"),
    "stress_contrasts": (
        *("year", "scenario", "reference", "difference", "log_odds_ratio", "std_error", "tukey_p"),
    ),
    "stress_onset": ("scenario", "model", "member", "first_year", "last_year", "years"),
    "stress_probability": ("scenario", "year", "probability", *_INTERVAL, "basis"),
    "stochastic_growth": ("group", "scenario", "lambda_s", *_INTERVAL, "cv"),
    "scenario_differences": (
        *("group", "scenario", "reference", "difference", *_INTERVAL, "share_lower", "tukey_p"),
    ),
    "scenario_anova": ("group", "f", "df_between", "df_within", "p"),
    "cover": (
        *("group", "scenario", "year", "median", *_INTERVAL, "mean", "median_cm2", "cv"),
        *("lower_cm2", "upper_cm2", "median_percent", "lower_percent", "upper_percent"),
    ),
    "risk": ("group", "scenario", "year", "probability", "extinction"),
    "collapse": (
        *("group", "scenario", "below", "probability", "median_year", *_INTERVAL),
        *("extinction", "extinction_year"),
    ),
    "actions": (
        *("action", "group", "scenario", "year", "gain", *_INTERVAL),
        *("gain_cm2", "lower_cm2", "upper_cm2", "cover", "holds", "risk"),
    ),
    "years_bought": (
        *("action", "group", "scenario", "years_bought", *_INTERVAL, "at_least"),
        *("risk", "risk_without", "median_year", "median_year_without"),
        *("extinction", "extinction_without", "outplants", "cost"),
    ),
    "least_effort": (
        *("action", "group", "scenario", "solved_for", "year", "goal"),
        *("effort", "reached", "cost"),
    ),
    "heat_slopes": ("group", "rate", "slope", *_INTERVAL, "intervals"),
    "heat_response": (
        "group",
        "dhw",
        "lambda",
        *_INTERVAL,
        "survival",
        "survival_lower",
        "survival_upper",
    ),
    "heat_intervals": ("group", "year", "dhw_max", "colonies", "survival"),
    "heat_beyond": ("group", "scenario", "hottest_dhw", "share", "share_last_decade", "beyond"),
    "variance": ("group", "source", "variance", "share"),
    "hindcast": (
        *("group", "year", "environment", "environment_seen", "measure"),
        *("no_change", "observed", "predicted", *_INTERVAL, "skill"),
    ),
    "hindcast_sizes": (
        *("group", "year", "from_cm2", "to_cm2", "no_change", "observed", "predicted", *_INTERVAL),
    ),
    "hindcast_skill": ("group", "measure", "intervals", "within", "error", "no_change", "skill"),
    "calibration": ("group", "rate", "observations", "predicted", "observed", *_INTERVAL),
    "residuals": ("group", "rate", "year", "area_cm2", "residual"),
    "composition": ("group", "scenario", "year", "median", *_INTERVAL, "mean"),
    "size_structure": (
        "group",
        "scenario",
        "year",
        "from_cm2",
        "to_cm2",
        "median",
        *_INTERVAL,
        "mean",
    ),
    "sweep": ("group", "scenario", "lambda_s", "cover"),
}


def columns_of(table: str, by: Sequence[str], axes: Sequence[str] = ()) -> list[str]:
    """With the study's `by` columns, which follow `group` or else come first; and a sweep's."""
    own = list(COLUMNS[table])
    if table == "sweep":
        own[2:2] = axes
    at = own.index("group") + 1 if "group" in own else 0
    return [*own[:at], *(name for name in by if name not in own), *own[at:]]


def refuse_taken_names(by: Sequence[str], study_label: str) -> None:
    for name in by:
        if name not in _OF_THE_CENSUS and any(name in each for each in COLUMNS.values()):
            other = name.lower() if name.isupper() else name.capitalize()
            remedy = f"Write it as '{other}': headers match in any case."
            if name == "year":
                remedy = "Remove it: lambda_by_interval.csv has λ for each year."
            cause = f"the results have a column '{name}' of their own."
            raise InputError(f"{study_label}, key by", cause, remedy)
