"""The hindcast of each interval at Lizard Island, and the coverage of the slopes on heat."""

import tempfile
from pathlib import Path

import pandas as pd
import yaml

import coralcast
from tests.heated import GROWTH_SLOPE, SURVIVAL_SLOPE, heated_climate, simulated_intervals
from tests.support import fit_of

CYCLONE = 2014


def lizard_island(shared, groups=None, **keys):
    """Its study as it stands, but for the climate, which a hindcast does not need."""
    folder = shared / "data/lizard-island"
    study = yaml.safe_load((folder / "study.yaml").read_text())
    study["census"]["files"] = str(folder / "transitions.csv")
    study.pop("climate")
    census = coralcast.read_census(coralcast.load_study(study | {"hindcast": "every"} | keys))
    fits = (coralcast.fit(census, group) for group in groups or census.groups)
    return pd.concat(fit.table("hindcast") for fit in fits)


def skill_by_interval(rows):
    """Over all species: the totals, the intervals that held what was seen, and the skill."""
    rows = rows.dropna(subset=["observed", "predicted"])
    sums = rows.assign(
        species=1,
        within=rows["observed"].between(rows["lower"], rows["upper"]),
        error=(rows["predicted"] - rows["observed"]).abs(),
        plain=(rows["no_change"] - rows["observed"]).abs(),
    )
    columns = ["species", "no_change", "observed", "predicted", "within", "error", "plain"]
    sums = sums.groupby(["measure", "year", "environment"])[columns].sum()
    return sums.assign(skill=1 - sums.pop("error") / sums.pop("plain"))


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
            held.append((slopes["lower"] <= truth) & (truth <= slopes["upper"]))
    return sum(held) / censuses
