"""Simulated censuses at several sites."""

import numpy as np
import pandas as pd

import coralcast
from tests.support import simulated_transitions, study_of

QUICK = {"model": {"bins": 50}, "uncertainty": {"resamples": 40}}


def at_site(site, seed=1, **options):
    rows = simulated_transitions(seed, **options)
    return rows.assign(site=site, colony=site + rows["colony"])


def census_by_site(folder, *parts, **keys):
    return coralcast.read_census(
        study_of(folder, pd.concat(parts), **{"by": ["site"]} | QUICK | keys)
    )


def fits_of(census):
    return {
        (group, *at.values()): coralcast.fit(census, group, at)
        for group in census.groups
        for at in census.levels(group)
    }


def true_growth_rate(survival, settlement):
    """Of `simulated_transitions`, from a plain midpoint kernel on a wide mesh."""
    z = np.linspace(-2, 9, 400)
    alive, step = 1 / (1 + np.exp(-survival - 0.4 * z)), z[1] - z[0]

    def normal(mean, sd):
        return step * np.exp(-(((z[:, None] - mean) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))

    growth = normal(0.6 + 0.87 * z, np.exp(-0.6 - 0.1 * z))
    return np.linalg.eigvals(
        alive * (growth + settlement * np.exp(z) * normal(1.4, 0.5))
    ).real.max()
