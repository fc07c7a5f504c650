"""Small simulated studies for the tests of risk, limits and actions."""

import numpy as np
import pandas as pd

import coralcast
from coralcast.projection.acting import project_action
from tests.support import census_of, community_of, simulated_transitions

START, UNTIL = 2017, 2040
STRESS = {"stress": {"like": "normal", "multiply": {"survival": 0.6}}}
YEARLY = pd.DataFrame(
    [(name, y, p) for name, p in {"cool": 0.1, "hot": 0.5}.items() for y in range(2000, 2301)],
    columns=["scenario", "year", "probability"],
)


def fits_of(folder, projection=None, rows=None, **keys):
    """Alpha grows in normal years, and Beta declines."""
    if rows is None:
        rows = pd.concat(
            [
                simulated_transitions(1, recruits=25, survival=1.0),
                simulated_transitions(2, recruits=4, taxon="Beta", survival=-0.3),
            ]
        )
    study = {
        "environments": STRESS,
        "model": {"bins": 30},
        "uncertainty": {"resamples": 20},
        "projection": {"until": UNTIL, "trajectories": 40} | (projection or {}),
    }
    census = census_of(folder, rows, **study | keys)
    return [coralcast.fit(census, group) for group in census.groups]


def covers(fits, action=None, chances=YEARLY):
    """Each group's cover in cm²: [trajectory, scenario, year]."""
    community = community_of(fits, chances)
    if action is None:
        found = {member.name: own for member, own, _ in community.project()}
    else:
        acted = project_action(community, action, fits[0].study.settings.actions[action])
        found = {name: own.trajectories for name, own in acted.items()}
    return {name.group: np.exp(own.log_cover_cm2) for name, own in found.items()}


def hats(area_cm2, fit):
    """The vector of colonies that are each shared between the two nearest bins."""
    mesh = fit.kernel().area_cm2
    return np.array([np.interp(area_cm2, mesh, hat).sum() for hat in np.eye(len(mesh))])


def recruit_sizes(fit):
    arriving = fit.kernel().F.sum(axis=1)
    return arriving / arriving.sum()


def simulated_dhw(folder, warming=(("cool", 0.05), ("hot", 0.2)), models=("a", "b"), seed=3):
    rng, years = np.random.default_rng(seed), np.arange(2010, 2061)
    rows = pd.concat(
        pd.DataFrame({"scenario": scenario, "model": model, "year": years}).assign(
            dhw_max=rng.gamma(3, (1.5 + at + rate * (years - 2010)) / 3).round(2)
        )
        for scenario, rate in warming
        for at, model in enumerate(models)
    )
    rows.to_csv(folder / "dhw.csv", index=False)
    return rows, {"dhw": str(folder / "dhw.csv")}
