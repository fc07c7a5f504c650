"""The result tables and their columns. Every study gets them all; some may be empty."""

_INTERVAL = ("lower", "upper")

COLUMNS: dict[str, tuple[str, ...]] = {
    "census_summary": (
        *("group", "environment", "survived", "died", "unknown", "split", "recruits"),
        *("newly_tagged", "taxa", "skipped"),
    ),
    "data_issues": ("file", "line", "colony", "severity", "check", "message"),
    "notes": ("stage", "group", "environment", "severity", "check", "message"),
    "parameters": ("group", "environment", "rate", "term", "estimate", "std_error", "source"),
    "lambda": ("group", "environment", "lambda", *_INTERVAL, "wide_mesh", "fine_mesh"),
    "eigen_analysis": ("group", "environment", "measure", "estimate", *_INTERVAL),
    "by_size": (
        *("group", "environment", "area_cm2"),
        *("stable_share", "reproductive_value", "life_expectancy", "elasticity"),
    ),
    "dhw": ("scenario", "model", "year", "dhw_max"),
    "heat_baselines": ("model", "mmm_c", "coldest_month", "warmest_month"),
    "stress_model": (
        *("scenario", "models", "first_year", "last_year", "years", "stress_years"),
        *("intercept", "year_slope", "nagelkerke_r2"),
    ),
    "stress_probability": ("scenario", "year", "probability", *_INTERVAL, "basis"),
    "stochastic_growth": ("group", "scenario", "lambda_s", *_INTERVAL),
    "cover": ("group", "scenario", "year", "median", *_INTERVAL, "mean", "median_cm2"),
}
