"""The hindcasts of real reefs, and the coverage of the slopes on heat."""

import tempfile
from contextlib import suppress
from pathlib import Path

import pandas as pd
import yaml

import coralcast
from tests.heated import GROWTH_SLOPE, SURVIVAL_SLOPE, heated_climate, simulated_intervals
from tests.support import PLAIN_MODEL, fit_of

CYCLONE = 2014
MODELS = {
    "The papers' assumptions": PLAIN_MODEL,
    "Year effects": PLAIN_MODEL | {"year_effects": True},
    "And skewed growth, curved survival": {},
}


def lizard_island(shared, groups=None, model=None, **keys):
    """Its study as it stands, but for the climate, which a hindcast does not need."""
    study = _study(shared / "data/lizard-island")
    return _hindcasts(study | {"model": study["model"] | (model or {})} | keys, groups)


def hawaii(shared, model=None, **keys):
    """Each genus at each of the nine sites. No heatwave is marked, so all years are normal."""
    study = _study(shared / "data/hawaii")
    del study["environments"], study["census"]["keep"]
    return _hindcasts(study | {"by": ["site"], "model": model or {}} | keys)


def _study(folder):
    study = yaml.safe_load((folder / "study.yaml").read_text())
    study["census"]["files"] = str(folder / study["census"]["files"][0])
    del study["climate"]
    return study | {"lambda_by_interval": False}


def _hindcasts(study, groups=None):
    census, tables = coralcast.read_census(coralcast.load_study(study)), []
    for group in groups or census.groups:
        for at in census.levels(group):
            # One with no interval that the others can predict has no such table.
            with suppress(coralcast.InputError):
                tables.append(coralcast.fit(census, group, at).table("hindcast"))
    return pd.concat(tables)


def scores(rows):
    """By measure: the intervals, the share within their limits, the mean score, and the skill."""
    rows = rows.dropna(subset=["observed", "predicted"])
    means = rows.assign(
        within=rows["observed"].between(rows["lower"], rows["upper"]),
        error=(rows["predicted"] - rows["observed"]).abs(),
        plain=(rows["no_change"] - rows["observed"]).abs(),
    ).groupby("measure")[["within", "interval_score", "error", "plain"]]
    table = means.mean().assign(intervals=means.size())
    return table.assign(skill=1 - table.pop("error") / table.pop("plain"))


def slope_coverage(heats, year_sd=0.4, censuses=100):
    """The share of simulated censuses whose 95% interval holds each true slope."""
    truth, held = pd.Series({"survival": SURVIVAL_SLOPE, "growth": GROWTH_SLOPE}), []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        keys = {"climate": heated_climate(folder, heats), "projection": {"by_degree": True}}
        keys |= {"model": {"bins": 10}, "uncertainty": {"resamples": 200}}
        for seed in range(censuses):
            rows = simulated_intervals(heats, 80, seed, year_sd)
            slopes = fit_of(folder, rows, seed=seed, **keys).heat.heat_slopes.set_index("rate")
            held.append(slopes["lower"].le(truth) & slopes["upper"].ge(truth))
    return sum(held) / censuses
