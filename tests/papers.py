"""The shipped studies, and small models with every rate given."""

import pandas as pd
import yaml

import coralcast
from tests.conftest import ROOT

GIVEN = {
    "transform": "log",
    "bins": 60,
    "mesh": {"first_cm2": 0.5, "last_cm2": 5000},
    "given": {
        "survival": {"intercept": 0.3, "size": 0.4, "source": "made up"},
        "growth": {"intercept": 0.6, "size": 0.87, "sd": 0.4, "source": "made up"},
    },
    "recruitment": {"method": "given", "per_cm2": 0.004, "size_cm2": 4},
}
STORMS = {
    "shape_factor": {"intercept": 1.6869, "slope": 0.5436, "sd": 0.3827},
    "threshold": {"location": 15.53, "scale": 7.8},
}


def shipped(name, **keys):
    """The fits of a shipped study by group, with no resamples unless `keys` ask for some."""
    folder = ROOT / "config/studies"
    text = (folder / f"{name}.yaml").read_text().replace("../..", str(ROOT))
    return fits_of(yaml.safe_load(text) | {"uncertainty": {"resamples": 0}} | keys)


def fits_of(keys):
    census = coralcast.read_census(coralcast.load_study(keys))
    return {group: coralcast.fit(census, group) for group in census.groups}


def given_fit(model=None, **keys):
    """With no census. `model` is added to `GIVEN`, and its given rates to those there."""
    own = GIVEN | (model or {})
    own["given"] = GIVEN["given"] | own["given"]
    return fits_of({"model": own, "uncertainty": {"resamples": 0}} | keys)["population"]


def params_of(fit):
    return fit.rates.parameters["normal"]


def saved(folder, name, **columns):
    pd.DataFrame(columns).to_csv(folder / name, index=False)
    return str(folder / name)
