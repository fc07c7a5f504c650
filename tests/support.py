"""Small simulated censuses, and shortcuts through the public API."""

import numpy as np
import pandas as pd
from scipy.special import expit

import coralcast
from coralcast.ipm.perturbation import ltre
from coralcast.projection.baseline import project_cover
from coralcast.projection.drivers import Drivers
from coralcast.projection.scenario import Scenario
from coralcast.steps.scenarios import member_of

PLAIN_MODEL = {
    "year_effects": False,
    "growth_shape": "normal",
    "structure": {"survival": {"quadratic": False}},
}
"""With `PLAIN_FUTURE`, the papers' assumptions, under which the future is a product of kernels."""
PLAIN_FUTURE = {"heat_can_help": True, "substrate_cm2": "unlimited"}


def simulated_transitions(seed=1, colonies=80, recruits=10, year=2016, taxon="Alpha", survival=0.3):
    """One year of a simulated coral, in the transitions layout."""
    rng = np.random.default_rng(seed)
    size = rng.normal(3.5, 1.2, colonies)
    alive = rng.random(colonies) < expit(survival + 0.4 * size)
    size_next = 0.6 + 0.87 * size + rng.normal(0, np.exp(-0.6 - 0.1 * size))
    rows = pd.DataFrame(
        {
            "size": np.concatenate([np.exp(size), np.full(recruits, np.nan)]),
            "size_next": np.concatenate(
                [np.where(alive, np.exp(size_next), np.nan), rng.lognormal(1.4, 0.5, recruits)]
            ),
            "fate": [*np.where(alive, "alive", "dead"), *["recruit"] * recruits],
        }
    )
    return rows.assign(colony=[f"{taxon}-{year}-{n}" for n in rows.index], taxon=taxon, date=year)


def study_of(folder, rows, census=None, **keys):
    """Save `rows`, a frame of transitions or the text of a file, and load a study of them."""
    path = folder / "census.csv"
    if isinstance(rows, str):
        path.write_text("\n".join(line.strip() for line in rows.strip().splitlines()) + "\n")
    else:
        rows.to_csv(path, index=False)
        census = {"layout": "transitions", **(census or {})}
    return coralcast.load_study({"census": {"files": [str(path)], **(census or {})}, **keys})


def census_of(folder, rows, census=None, **keys):
    return coralcast.read_census(study_of(folder, rows, census, **keys))


def fit_of(folder, rows, census=None, **keys):
    return coralcast.fit(census_of(folder, rows, census, **keys))


def plain_fit_of(folder, rows, census=None, model=None, projection=None, **keys):
    """Under the papers' assumptions, but for what `model` and `projection` say. No hindcast."""
    stated = {"model": PLAIN_MODEL | (model or {}), "projection": PLAIN_FUTURE | (projection or {})}
    return fit_of(folder, rows, census, **{"hindcast": False} | stated | keys)


def scenario_of(fits, probability=None):
    inputs = fits[0].study.projection_inputs(fits[0].population.name)
    members = [member_of(f.rates, f.draws, f.population.start, f.heat, inputs) for f in fits]
    return Scenario(members, Drivers(probability), inputs, "study")


def projection_of(fit, probability=None):
    return project_cover(scenario_of([fit], probability))[fit.population.name]


def growth_rate(fit, environment="normal"):
    return coralcast.analyse(fit.kernel(environment)).growth_rate


def checks(notes):
    return {note.check for note in notes}


def as_batch(params):
    return {name: np.array([[value]], dtype=float) for name, value in params.items()}


def ltre_of(model, treated, reference):
    return ltre(model, [(as_batch(treated), as_batch(reference))]).iloc[0].to_dict()
