"""A simulated reef that lives week by week, as surveys at any dates and in any layout see it."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import expit

WEEKS = 52
YEARLY = [0, WEEKS, 2 * WEEKS]


def simulated_sizes(seed, colonies, recruits_a_year=0.25, hardiness=0.3):
    """Area in cm² by colony and week; NaN before it settles and after it dies.

    Growth, deaths and settlement go on all year, and most deaths fall in the first quarter.
    """
    rng, weeks = np.random.default_rng(seed), YEARLY[-1] + 1
    born = np.r_[np.zeros(colonies), rng.integers(1, weeks, int(2 * recruits_a_year * colonies))]
    z = np.where(born == 0, rng.normal(3.5, 1.1, len(born)), rng.normal(1, 0.4, len(born)))
    sizes, alive = np.full((len(born), weeks), np.nan), np.ones(len(born), dtype=bool)
    for week in range(weeks):
        there = alive & (born <= week)
        sizes[there, week] = np.exp(z + rng.normal(0, 0.05, len(z)))[there]
        step = (0.65 - 0.13 * z) / WEEKS + rng.normal(0, 0.3 / np.sqrt(WEEKS), len(z))
        z = np.where(there, z + step, z)
        season = 2.5 if week % WEEKS < WEEKS / 4 else 0.5
        alive &= ~there | (rng.random(len(z)) < expit(hardiness + 0.4 * z) ** (season / WEEKS))
    return sizes.round(3)


def day(week):
    start = pd.Timestamp(2019 + week // WEEKS, 1, 15)
    return (start + pd.Timedelta(weeks=week % WEEKS)).date().isoformat()


def long(sizes, weeks, unsized=()):
    seen, parts = ~np.isnan(sizes[:, weeks]), []
    for at, week in enumerate(weeks):
        listed = seen[:, at] | (seen[:, at - 1] & (at > 0))
        rows = {"colony": np.arange(len(sizes)), "date": day(week)}
        rows["size"] = np.nan if week in unsized else sizes[:, week]
        rows["fate"] = np.where(seen[:, at], "alive", "dead")
        parts.append(pd.DataFrame(rows)[listed])
    return pd.concat(parts), {}


def wide(sizes, weeks, unsized=()):
    table = long(sizes, weeks, unsized)[0].pivot(index="colony", columns="date")
    table.columns = [f"{role} {date}" for role, date in table.columns]
    visits = {day(w): {role: f"{role} {day(w)}" for role in ("size", "fate")} for w in weeks}
    return table.reset_index(), {"layout": "wide", "visits": visits}


def transitions(sizes, weeks, unsized=()):
    parts = []
    for one, other in pairwise(weeks):
        was, now = ~np.isnan(sizes[:, one]), ~np.isnan(sizes[:, other])
        rows = {"colony": np.arange(len(sizes)), "date": day(one), "date_next": day(other)}
        rows["size"] = np.nan if one in unsized else sizes[:, one]
        rows["size_next"] = np.nan if other in unsized else sizes[:, other]
        rows["fate"] = np.select([~was, now], ["recruit", "alive"], "dead")
        parts.append(pd.DataFrame(rows).assign(was=was, now=now)[was | now])
    return pd.concat(parts), {"layout": "transitions"}


def patches(sizes, weeks, unsized=()):
    rows = long(sizes, weeks, unsized)[0]
    dies = rows.groupby("colony")["fate"].shift(-1) == "dead"
    rows = rows.assign(patch=rows["colony"], next=rows["colony"].mask(dies, -99))
    return rows[rows["fate"] == "alive"][["patch", "date", "size", "next"]], {"layout": "patches"}


def taglab(sizes, weeks, unsized=()):
    rows = transitions(sizes, weeks, unsized)[0]
    table = rows[["date", "date_next"]].assign(
        Blob1=rows["colony"].where(rows["was"], -1),
        Blob2=rows["colony"].where(rows["now"], -1),
        Area1=rows["size"],
        Area2=rows["size_next"],
        Action=rows["fate"].map({"recruit": "born", "alive": "grow", "dead": "dead"}),
    )
    return table, {"layout": "taglab"}


LAYOUTS = [long, wide, transitions, patches, taglab]
