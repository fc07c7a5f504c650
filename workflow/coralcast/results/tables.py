"""The result tables and their columns. Those that do not apply to a study have no rows."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace

import pandas as pd

from coralcast.errors import InputError
from coralcast.names import PopulationName
from coralcast.notes import Note
from coralcast.transitions import BY

_INTERVAL = ("lower", "upper")
_CONTRAST = ("group", "environment", "by", "level", "reference")
_OF_THE_CENSUS = ("site", "plot", "taxon")

TABLES: dict[str, dict[str, tuple[str, ...]]] = {
    "read_census": {
        "census_summary": (
            *("group", "environment", "survived", "died", "unknown", "split", "recruits"),
            *("newly_tagged", "fusions", "taxa", "skipped"),
        ),
        "census_visits": (
            *("group", "site", "visit", "colonies", "measured"),
            *("smallest_cm2", "median_cm2", "largest_cm2"),
        ),
        "census_cover": ("group", "year", "cover_cm2"),
        "census_files": ("file", "layout", "colonies", "rows", "used", "left_out"),
        "rows_left_out": ("file", "line", "colony", "reason"),
        "transitions": (
            *("file", "line", "colony", "file_next", "line_next", "group", "environment"),
            *("taxon", "site", "plot", "fate", "year", "year_next", "years", "area_cm2"),
            *("area_next_cm2", "pieces"),
        ),
        "census_heat": ("site", "visit", "visit_next", "environment", "transitions", "dhw_max"),
        "data_issues": ("file", "line", "colony", "severity", "check", "message"),
        "lambda_comparison": ("group", "environment", "source", "lambda"),
    },
    "fit_rates": {
        "parameters": (
            *("group", "environment", "rate", "term", "estimate", "std_error", "source"),
            "reference",
        ),
        "model_choice": (
            *("group", "rate", "shape", "quadratic", "random_effects", "observations"),
            *("parameters", "log_likelihood", "aic", "delta_aic", "chosen", "firth", "rejected"),
        ),
        "large_class": (
            *("group", "environment", "threshold_cm2", "large_transitions", "lambda", "used"),
        ),
        "size_survey": (
            *("group", "colonies", "detection_cm2", "settlement", *_INTERVAL),
            *("lambda", "lambda_lower", "lambda_upper"),
            *("recruits_per_m2", "recruits_per_m2_lower", "recruits_per_m2_upper"),
            *("mean_recruits_per_m2", "mean_recruits_per_m2_lower", "mean_recruits_per_m2_upper"),
            *("ks_statistic", "ks_p"),
        ),
        "survey_profile": ("group", "settlement", "lambda", "log_likelihood"),
    },
    "analyse_kernels": {
        "lambda": (
            "group",
            "environment",
            "lambda",
            *_INTERVAL,
            "wide_mesh",
            "fine_mesh",
            "basis",
            "lower_surveyed",
            "upper_surveyed",
        ),
        "year_variation": ("group", "rate", "sd", *_INTERVAL),
        "survey_plan": ("group", "colonies", "years", "width"),
        "heat_effect": ("group", "difference", *_INTERVAL),
        "transients": ("group", "environment", "of", "measure", "estimate", *_INTERVAL),
        "matrix": (
            *("group", "environment", "from_class", "to_class"),
            *("value", "P", "H", "F", "sensitivity", "elasticity"),
        ),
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
    },
    "trace_growth": {
        "lambda_by_interval": (
            *("group", "year", "year_next", "environment", "transitions"),
            *("lambda", *_INTERVAL, "borrowed"),
        ),
    },
    "compare_levels": {
        "contrasts": (*_CONTRAST, "difference", *_INTERVAL, "borrowed", "gap"),
        "contrast_ltre": (*_CONTRAST, "rate", "contribution", *_INTERVAL),
    },
    "fit_heat": {
        "heat_slopes": ("group", "rate", "slope", *_INTERVAL, "intervals"),
        "heat_response": (
            *("group", "dhw", "lambda", *_INTERVAL, "survival", "survival_lower"),
            "survival_upper",
        ),
        "heat_intervals": ("group", "year", "dhw_max", "colonies", "survival"),
    },
    "estimate_effects": {
        "effects": (
            *("group", "rate", "term", "estimate", "std_error", *_INTERVAL, "p"),
            *("tested_against", "df"),
        ),
        "lambda_by_covariate": ("group", "environment", "covariate", "level", "lambda", *_INTERVAL),
        "covariate_contrasts": (
            *("group", "environment", "covariate", "level", "reference", "difference", *_INTERVAL),
        ),
        "rates_by_covariate": (
            *("group", "covariate", "level", "rate", "area_cm2", "value", *_INTERVAL),
        ),
    },
    "count_matrices": {
        "counted_matrix": (
            *("group", "year", "year_next", "environment", "years", "from_class", "to_class"),
            *("value", "P", "H", "F", "count", "colonies", "died"),
        ),
        "counted_lambda": (
            *("group", "year", "year_next", "environment", "years", "colonies", "lambda"),
            *_INTERVAL,
        ),
    },
    "compare_variants": {
        "variants": (
            *("variant", "group", "environment", "lambda", *_INTERVAL, "basis", "settlement"),
            *("net_reproductive_rate", "generation_time", "mean_cm2"),
        ),
    },
    "project_variants": {
        "variant_projections": (
            *("variant", "group", "scenario", "lambda_s", *_INTERVAL),
            *("cover", "cover_lower", "cover_upper", "risk", "extinction"),
            *("median_colonies", "at_ceiling"),
        ),
    },
    "diagnose_model": {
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
    },
    "hindcast_census": {
        "hindcast": (
            *("group", "year", "environment", "environment_seen", "measure"),
            *("no_change", "observed", "predicted", *_INTERVAL, "skill", "interval_score"),
        ),
        "hindcast_sizes": (
            *("group", "year", "from_cm2", "to_cm2", "no_change", "observed", "predicted"),
            *_INTERVAL,
        ),
        "hindcast_skill": (
            *(
                "group",
                "measure",
                "intervals",
                "within",
                "error",
                "no_change",
                "skill",
                "interval_score",
            ),
        ),
    },
    "check_rates": {
        "calibration": ("group", "rate", "observations", "predicted", "observed", *_INTERVAL),
        "residuals": ("group", "rate", "year", "area_cm2", "residual"),
    },
    "trace_acidification": {
        "acidification": (
            *("group", "response", "gives_up", "substrate", "co2_ppm"),
            *("temperature_c", "aragonite", "calcification", "strength", "storms"),
            *("lambda", *_INTERVAL, "lambda_least_storms", "lambda_most_storms"),
            *("cover", "cover_least_storms", "cover_most_storms", "lifetime_output"),
            *("mean_threshold", "mean_threshold_least_storms", "mean_threshold_most_storms"),
        ),
    },
    "trace_signatures": {
        "target_changes": (
            *("group", "rate", "target", "reached", "multiplier", "lambda", *_INTERVAL),
            *("mean_before_cm2", "mean_cm2"),
        ),
        "rate_response": ("group", "rate", "multiplier", "lambda", "mean_cm2"),
        "signature_sizes": ("group", "rate", "when", "from_cm2", "to_cm2", "share"),
        "signature_means": ("group", "rate", "year", "mean_cm2"),
    },
    "read_observations": {
        "observed_dhw": ("date", "sst_c", "dhw"),
        "observed_gaps": ("first", "last", "missing", "in_warm_season", "unit"),
    },
    "compute_dhw": {
        "dhw": ("scenario", "model", "year", "dhw_max", "members"),
        "dhw_by_member": ("scenario", "model", "member", "year", "dhw_max"),
        "sea_cells": (
            *("scenario", "model", "member", "latitude", "longitude", "distance_km"),
            *("nearest_is_land", "unit", "calendar", "files", "first", "last"),
        ),
        "temperatures": ("scenario", "model", "year", "sst_c", "corrected_c"),
        "bias_correction": ("model", "month", "years", "model_c", "observed_c", "shift_c"),
        "heat_baselines": ("model", "mmm_c", "coldest_month", "warmest_month", "source"),
    },
    "fit_stress": {
        "stress_model": (
            *("scenario", "models", "first_year", "last_year", "years", "stress_years"),
            *("intercept", "year_slope", "nagelkerke_r2"),
        ),
        "stress_tests": ("term", "df", "chi_square", "p", "adjusted_p"),
        "stress_contrasts": (
            *("year", "scenario", "reference", "difference", "log_odds_ratio", "std_error"),
            "tukey_p",
        ),
        "stress_onset": ("scenario", "model", "member", "first_year", "last_year", "years"),
        "stress_probability": ("scenario", "year", "probability", *_INTERVAL, "basis"),
    },
    "project_cover": {
        "stochastic_growth": ("group", "scenario", "lambda_s", *_INTERVAL, "cv"),
        "scenario_differences": (
            *("group", "scenario", "reference", "difference", *_INTERVAL, "share_lower", "tukey_p"),
            *("cover_ratio", "cover_lower", "cover_upper"),
        ),
        "scenario_anova": ("group", "f", "df_between", "df_within", "p"),
        "cover": (
            *("group", "scenario", "year", "median", *_INTERVAL, "mean", "median_cm2", "cv"),
            *("lower_cm2", "upper_cm2", "median_percent", "lower_percent", "upper_percent"),
            *("median_colonies", "at_ceiling", "ceiling_cm2"),
        ),
        "composition": ("group", "scenario", "year", "median", *_INTERVAL, "mean"),
        "size_structure": (
            *("group", "scenario", "year", "from_cm2", "to_cm2", "median", *_INTERVAL, "mean"),
        ),
        "risk": ("group", "scenario", "year", "probability", "extinction", "decline"),
        "collapse": (
            *("group", "scenario", "below", "probability", "median_year", *_INTERVAL),
            *("extinction", "extinction_year", "decline", "horizon"),
        ),
        "system_cover": (
            *("group", "scenario", "year", "median", *_INTERVAL, "median_cm2", "decline", "risk"),
        ),
        "recovery": ("group", "environment", "years", *_INTERVAL, "cover_left"),
        "heat_beyond": ("group", "scenario", "hottest_dhw", "share", "share_last_decade", "beyond"),
        "ranking": (
            *("scenario", "stress_share", "heat_rank"),
            *("start", "cover", *_INTERVAL, "yearly_change", "cover_rank"),
        ),
    },
    "analyse_system": {
        "system_lambda": ("group", "environment", "lambda", *_INTERVAL),
        "site_contributions": (
            *("group", "elasticity", "elasticity_lower", "elasticity_upper"),
            *("recruit_value", "recruit_value_lower", "recruit_value_upper"),
        ),
    },
    "split_risk": {
        "risk_split": (
            *("group", "scenario", "risk", "without_events", "without_heat", "without_either"),
            *("from_heat", "from_events"),
        ),
    },
    "project_truth": {
        "true_cover": (
            *("group", "scenario", "year", "median", *_INTERVAL, "median_cm2", "median_percent"),
        ),
    },
    "project_action": {
        "actions": (
            *("action", "group", "scenario", "year", "gain", *_INTERVAL),
            *("gain_cm2", "lower_cm2", "upper_cm2", "cover", "holds", "risk", "at_ceiling"),
            "cover_cm2",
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
    },
    "split_variance": {
        "variance": ("group", "source", "variance", "share"),
    },
    "sweep_block": {
        "sweep": ("group", "scenario", "lambda_s", "cover", "at_ceiling"),
    },
    "write_tables": {
        "notes": ("stage", "group", "environment", "severity", "check", "message"),
    },
}
"""The columns of each table, under the step that makes it."""
COLUMNS = {name: columns for tables in TABLES.values() for name, columns in tables.items()}


def columns_of(table: str, by: Sequence[str], axes: Sequence[str] = ()) -> list[str]:
    """A table's columns, with the study's `by` columns after `group`, and a sweep's `axes`."""
    own = list(COLUMNS[table])
    if table == "sweep":
        own[2:2] = axes
    at = own.index("group") + 1 if "group" in own else 0
    return [*own[:at], *(name for name in by if name not in own), *own[at:]]


def refuse_taken_names(by: Sequence[str], study_label: str) -> None:
    """Refuse a `by` column that has the name of a column of the results."""
    for name in by:
        if name not in _OF_THE_CENSUS and any(name in each for each in COLUMNS.values()):
            other = name.lower() if name.isupper() else name.capitalize()
            remedy = f"Write it as '{other}': headers match in any case."
            if name == "year":
                remedy = "Remove it: lambda_by_interval.csv has λ for each year."
            cause = f"the results have a column '{name}' of their own."
            raise InputError(f"{study_label}, key by", cause, remedy)


@dataclass(frozen=True, eq=False)
class Collector:
    """A study's result tables, as their rows come in."""

    by: Sequence[str] = ()
    """The columns that every table gains. They are empty in a row that is about all levels."""
    axes: Sequence[str] = ()
    """Those that the table of the sweep gains."""
    _labels: Mapping[str, str] = field(default_factory=dict)
    _parts: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: defaultdict(list))

    def at(self, levels: Mapping[str, str]) -> "Collector":
        """The same tables, for adding the rows of one level."""
        return replace(self, _labels={**self._labels, **levels})

    def of(self, name: PopulationName) -> "Collector":
        return self.at({"group": name.group, **name.levels})

    def add(self, table: str, rows: pd.DataFrame, **labels: str) -> None:
        if len(rows):
            own = {name: rows[BY + name].fillna("") for name in self.by if BY + name in rows}
            blank = {name: "" for name in self.by if name not in rows}
            every = blank | own | {**self._labels, **labels}
            self._parts[table].append(rows.assign(**every)[columns_of(table, self.by, self.axes)])

    def note(self, notes: Iterable[Note], stage: str) -> None:
        self.add("notes", pd.DataFrame(map(asdict, notes)).assign(group=""), stage=stage)

    def merge_notes(self, column: str, levels: int) -> None:
        """Keep one copy of a note that names no group and is at all the `levels` of a column."""
        notes = self.table("notes")
        alike = notes.groupby([name for name in notes.columns if name != column])[column]
        common = (alike.transform("nunique") == levels) & (notes["group"] == "")
        notes[column] = notes[column].mask(common, "")
        self._parts["notes"] = [notes.drop_duplicates()] if len(notes) else []

    def has(self, name: str) -> bool:
        return bool(self._parts[name])

    def table(self, name: str) -> pd.DataFrame:
        if parts := self._parts[name]:
            return pd.concat(parts, ignore_index=True)
        return pd.DataFrame(columns=columns_of(name, self.by, self.axes))

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: self.table(name) for name in COLUMNS}
