"""A simulated census whose survival and growth fall with the observed heat."""

import numpy as np
import pandas as pd
from scipy.special import expit

from tests.projection.managed import simulated_dhw

SURVIVAL_SLOPE, GROWTH_SLOPE = -0.2, -0.02
HEATS = (0, 8, 2, 0, 12, 4, 6, 3)
FIRST = 2008


def simulated_intervals(heats=HEATS, colonies=300, seed=1, year_sd=0.0):
    """Visits are in July. With `year_sd`, each interval has luck of its own that is not heat."""
    rng, parts = np.random.default_rng(seed), []
    for at, dhw in enumerate(heats):
        size = rng.normal(3.5, 1.1, colonies)
        logit = 0.6 + 0.4 * size + SURVIVAL_SLOPE * dhw + rng.normal(0, year_sd)
        alive = rng.random(colonies) < expit(logit)
        size_next = 0.7 + 0.87 * size + GROWTH_SLOPE * dhw + rng.normal(0, 0.3, colonies)
        own = {"size": np.exp(size), "size_next": np.where(alive, np.exp(size_next), np.nan)}
        recruits = rng.lognormal(1.4, 0.5, rng.poisson(0.002 * own["size"][alive].sum()))
        rows = [
            pd.DataFrame(own).assign(fate=np.where(alive, "alive", "dead")),
            pd.DataFrame({"size_next": recruits, "fate": "recruit"}),
        ]
        dates = {"date": f"{FIRST + at}-07-01", "date_next": f"{FIRST + at + 1}-07-01"}
        parts.append(pd.concat(rows).assign(taxon="Alpha", **dates))
    return pd.concat(parts)


def heated_climate(folder, heats=HEATS):
    """Each summer is 1 or 2 °C above the MMM for as long as its DHW takes."""
    days = pd.date_range(f"{FIRST - 1}-01-01", f"{FIRST + len(heats) + 1}-12-31")
    sst = pd.Series(25 + 2 * np.cos(2 * np.pi * (days.day_of_year - 40) / 365), days)
    for at, dhw in enumerate(heats):
        days_hot = 7 * dhw // 2 if dhw % 2 == 0 else 7 * dhw
        hot = pd.date_range(f"{FIRST + at + 1}-01-20", periods=days_hot)
        sst[hot] = 28 + (2 if dhw % 2 == 0 else 1)
    sst.round(3).rename_axis("date").rename("sst").to_csv(folder / "observed.csv")
    return simulated_dhw(folder)[1] | {"observed": str(folder / "observed.csv"), "mmm": 28}
