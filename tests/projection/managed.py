"""Small simulated studies for the tests of risk, limits and actions."""

import numpy as np
import pandas as pd

import coralcast
from coralcast.ipm.kernel import build_kernel
from coralcast.ipm.life_cycle import life_cycle
from coralcast.projection.actions import with_action
from coralcast.projection.project import project
from tests.support import PLAIN_FUTURE, PLAIN_MODEL, census_of, scenario_of, simulated_transitions

START, UNTIL = 2017, 2040
STRESS = {"stress": {"like": "normal", "multiply": {"survival": 0.6}}}
YEARLY = pd.DataFrame(
    [(name, y, p) for name, p in {"cool": 0.1, "hot": 0.5}.items() for y in range(2000, 2301)],
    columns=["scenario", "year", "probability"],
)
TWO_GROUPS = pd.concat(
    [
        simulated_transitions(1, recruits=25, survival=1.0),
        simulated_transitions(2, recruits=4, taxon="Beta", survival=-0.3),
    ]
)


def fits_of(folder, projection=None, rows=TWO_GROUPS, model=None, **keys):
    """Alpha grows in normal years, and Beta declines. The assumptions are the papers'."""
    study = {
        "environments": STRESS,
        "model": PLAIN_MODEL | {"bins": 30} | (model or {}),
        "uncertainty": {"resamples": 40},
        "projection": PLAIN_FUTURE | {"until": UNTIL, "trajectories": 40} | (projection or {}),
    }
    census = census_of(folder, rows, **study | keys)
    return [coralcast.fit(census, group) for group in census.groups]


def covers(fits, action=None, chances=YEARLY):
    """Each group's cover in cm²: [trajectory, scenario, year]."""
    scenario = scenario_of(fits, chances)
    if action:
        scenario = with_action(scenario, fits[0].study.settings.actions[action])
    found = project(scenario)
    return {name.group: np.exp(own.log_cover_cm2) for name, own in found.items()}


def hats(area_cm2, fit):
    """The vector of colonies that are each shared between the two nearest bins."""
    mesh = fit.kernel().area_cm2
    return np.array([np.interp(area_cm2, mesh, hat).sum() for hat in np.eye(len(mesh))])


def slowed(fit, gain):
    """The kernel with each colony's expected gain in area times `gain`."""
    params = dict(fit.rates.parameters["normal"]) | {"growth.multiplier": gain}
    return build_kernel(life_cycle(fit.rates.form), params)


def between_thirds(matrix_at, gain):
    """The mixture of the matrices at the thirds on either side of `gain`, as on a substrate."""
    thirds = np.linspace(0, 1, 4)
    weights = [np.interp(gain, thirds, hat) for hat in np.eye(4)]
    return sum(weight * matrix_at(at) for at, weight in zip(thirds, weights, strict=True) if weight)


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
