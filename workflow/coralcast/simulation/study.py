"""The study that fits a simulated census as it was drawn."""

from typing import Any

from coralcast.names import NORMAL
from coralcast.study.simulation import Truth

CENSUS, TEMPERATURES, GROWTH_RATES = (
    "simulated_census.csv",
    "simulated_sst.csv",
    "simulated_true_lambda.csv",
)


def study_keys(truth: Truth) -> dict[str, Any]:
    years: dict[str, list[int]] = {environment: [] for environment in truth.environments}
    for visit in truth.visits[:-1]:
        years[visit.environment].append(visit.day.year)
    exponents = {
        name: group.params("")["fecundity.exponent"] for name, group in truth.groups.items()
    }
    environments = {name: {"years": sorted(set(own))} for name, own in years.items()}
    keys = {
        "title": "A simulated reef",
        "simulated": True,
        "census": {"files": [CENSUS], "newcomers": "tagged"},
        "groups": {name: list(group.taxa or [name]) for name, group in truth.groups.items()},
        "environments": environments,
        "model": {"fecundity": {"exponent": exponents}},
        "compare_with": {"true": GROWTH_RATES},
    }
    if truth.climate:
        keys["climate"] = {"sst": [TEMPERATURES], "mmm": truth.climate.warmest_c}
    if NORMAL not in years:
        # The census tells nothing of normal years, and a study needs them.
        keys["environments"] = {NORMAL: {"like": truth.environments[0]}, **environments}
    return keys
