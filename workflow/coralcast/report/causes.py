"""Warnings by their cause, ranked by how far they could change the answer."""

from collections.abc import Iterator
from dataclasses import dataclass

from coralcast.names import ASSEMBLAGE
from coralcast.report.tables import Results, Row, alike, records, split

_CHECKS = {
    "left_out": """skipped not_projected taxon_in_no_group sites_missing_at_start
        not_found_at_start level_without_interval""",
    "misread": """absurd_size unit_changes column_not_mapped filter_matches_nothing open_doubts
        no_dates unit_mislabelled site_may_be_swapped observations_far_from_site""",
    "misfit": "hindcast_misses years_differ_greatly survey_fits_poorly",
    "out_of_range": """beyond_range at_ceiling heat_beyond_census covariate_beyond_census
        growth_slope_at_least_one given_growth_only_shrinks given_recruitment_too_high
        little_free_space thresholds_below_zero""",
    "recruits": """survivors_only no_recruits recruits_not_marked born_as_recruits none_breed
        supply_stops no_larvae_arrive calibrated survey_sets_no_limit""",
    "thin": "borrowed borrowed_from_group separation no_survivors few_heats",
    "search": """many_unknown_fates plots_change effort_changes sparse_visit empty_visit
        plot_not_revisited level_not_revisited dropped_visit search_without_rows""",
    "timing": """heat_in_doubt visit_during_heatwave visit_dates_assumed label_disagrees_with_heat
        long_interval_not_matched long_interval_partly_adjusted intervals_rescaled""",
    "climate": """one_model few_models scenarios_have_different_models scenarios_cross large_bias
        models_unlike_observations bias_not_corrected mmm_far_from_series air_temperature
        no_stress_environment daily_and_monthly_pooled""",
    "other": "",
    "rows": "",
    "fit": """resamples_fell_back few_splits fission_limited no_fission one_recruit_size
        fecundity_not_fitted degenerate_random_effect structure_not_possible no_large_class
        residuals_not_normal mesh_bins mesh_margin starting_cover_changed survey_beyond_mesh
        census_beyond_mesh""",
    "gaps": """incomplete_years years_without_dhw dhw_lower_bound observed_gaps baseline_has_gaps
        heat_years_filled files_overlap short_run no_checksum grids_differ older_version
        members_differ joined_to_another_member historical_overlaps_scenario gap_after_historical
        historical_without_future years_not_available years_out_of_range calendar_not_stated
        months_without_bounds site_on_land""",
    "aside": """large_ltre_gap large_contrast_gap no_contrast_ltre no_contrasts no_hindcast
        no_equilibrium variant_skipped variant_changes_nothing variance_not_split not_ranked
        interval_pools_seasons target_out_of_reach action_begins_later
        nothing_to_hold sweep_at_ceiling
        sweep_beyond_range sweep_axis_idle sweep_keeps_sorting sweep_shares_mmm""",
}
"""From the gravest cause to the least. `warnings.html` has the words for each.

A check that is not listed is among `rows` if it names lines of a survey, and else among `other`.
"""
_CAUSE_OF = {check: cause for cause, checks in _CHECKS.items() for check in checks.split()}
_MINOR = ("rows", "fit", "gaps", "aside")
_NOTABLE_SHARE_OF_ROWS = 0.05
_SHOWN_ELSEWHERE = ("simulated", "size_measure")
_MOST_LISTED = 30


@dataclass(frozen=True)
class RaisedCheck:
    name: str
    table: str
    times: int
    first_rows: list[Row]
    groups: list[str]
    """Empty if it is about the whole study."""

    @property
    def cause(self) -> str:
        names_lines = self.table == "data_issues" and self.first_rows[0]["line"] is not None
        return _CAUSE_OF.get(self.name, "rows" if names_lines else "other")


@dataclass(frozen=True)
class Cause:
    name: str
    checks: list[RaisedCheck]
    could_change_the_answer: bool

    @property
    def times(self) -> int:
        return sum(check.times for check in self.checks)

    @property
    def groups(self) -> list[str]:
        """Empty if any of its checks is about the whole study."""
        every = (group for check in self.checks for group in check.groups)
        return list(dict.fromkeys(every)) if all(check.groups for check in self.checks) else []


def checks_raised(results: Results, severity: str) -> Iterator[RaisedCheck]:
    for table in ("notes", "data_issues"):
        for check, rows in split(results.labelled.where(table, severity=severity), "check"):
            if check not in _SHOWN_ELSEWHERE:
                is_of_all = table != "notes" or rows["of_group"].isin(["", ASSEMBLAGE]).any()
                groups = [] if is_of_all else list(rows["group"].unique())
                listed = rows if check == "skipped" else rows.head(_MOST_LISTED)
                yield RaisedCheck(check, table, len(rows), records(listed), groups)


def ranked_causes(results: Results, leading: str) -> list[Cause]:
    """Among those that could change the answer, any that spare the `leading` population follow."""
    rows_read = sum(row["rows"] for row in results.rows("census_files"))
    causes = []
    for name, checks in alike(checks_raised(results, "warning"), lambda each: each.cause).items():
        times = sum(check.times for check in checks)
        are_many = name == "rows" and times >= _NOTABLE_SHARE_OF_ROWS * rows_read
        causes.append(Cause(name, checks, are_many or name not in _MINOR))

    def rank(cause: Cause) -> tuple[bool, bool, int]:
        spares = cause.name != "left_out" and bool(cause.groups) and leading not in cause.groups
        return not cause.could_change_the_answer, spares, list(_CHECKS).index(cause.name)

    return sorted(causes, key=rank)
