"""Simulated corals whose rates are known, and their censuses, fitted as a user would fit them."""

import tempfile
from pathlib import Path

import coralcast
from coralcast.analyses.simulation import CENSUS, simulate_census, study_keys, true_growth_rates
from coralcast.io.store import write_csv
from coralcast.study.simulation import Truth

STEADY = {
    "survival": {"intercept": 0.2, "size": 0.35},
    "growth": {"intercept": 0.6, "size": 0.9},
    "growth_spread": {"intercept": -0.7, "size": -0.08},
    "fission": {"intercept": -4.0, "size": 0.35},
    "pieces": {"intercept": 0.7, "size": 0.04},
    "piece_size": {"intercept": -0.6, "size": 0.88},
    "piece_size_spread": {"intercept": -0.6, "size": 0},
    "recruitment": {"settlement": 0.001},
    "recruit_size": {"mean": 1.5, "sd": 0.5},
}
CORALS = {
    "steady": STEADY,
    "prolific": STEADY
    | {
        "survival": {"intercept": 0.6, "size": 0.35},
        "growth": {"intercept": 1.0, "size": 0.83},
        "recruitment": {"settlement": 0.012},
    },
}
VISITS = {
    "1 year": ["2010-01-15", "2011-01-15", "2012-01-15"],
    "16 months": ["2010-01-15", "2011-05-15", "2012-09-15"],
    "3 years": ["2010-01-15", "2013-01-15", "2016-01-15"],
    "5 years": ["2010-01-15", "2015-01-15", "2020-01-15"],
}
# Visits apart, the model, and how far λ may be from the truth.
BIAS_CASES = [
    ("1 year", {}, 0.01),
    ("1 year", {"large_class": 665}, 0.01),
    ("16 months", {}, 0.015),
    ("3 years", {}, 0.015),
    ("5 years", {}, 0.015),
]


def truth_of(coral="steady", colonies=20_000, apart="1 year", seed=1, rates=None, stress=None):
    """A normal interval, and then one of stress."""
    rates = CORALS[coral] | (rates or {})
    if stress is None:
        stress = {
            "survival": {"intercept": rates["survival"]["intercept"] - 0.8},
            "growth": {"intercept": rates["growth"]["intercept"] - 0.15},
            "fission": {"intercept": rates["fission"]["intercept"] + 0.6},
            "recruitment": {"settlement": 0.4 * rates["recruitment"]["settlement"]},
        }
    first, second, last = VISITS[apart]
    group = {"colonies": colonies, "sizes": {"mean": 4.2, "sd": 1.4}, "rates": rates}
    visits = [
        {"date": first, "plots": {"sim-reef": 20}},
        {"date": second, "environment": "stress"},
        {"date": last},
    ]
    return Truth(
        seed=seed, visits=visits, groups={coral: group | {"environments": {"stress": stress}}}
    )


def true_lambda(truth):
    return true_growth_rates(truth).set_index("environment")["lambda"]


def census_from(truth, **keys):
    with tempfile.TemporaryDirectory() as folder:
        write_csv(path := Path(folder) / CENSUS, simulate_census(truth))
        study = study_keys(truth) | {"compare_with": {}, "seed": truth.seed} | keys
        del study["truth"]
        study["census"]["files"] = [str(path)]
        return coralcast.read_census(coralcast.load_study(study))


def fit_from(truth, **keys):
    return coralcast.fit(census_from(truth, **keys))


def errors(truth, **model):
    """Fitted λ less true λ, in each environment."""
    fit = fit_from(truth, model=model)
    return {
        environment: coralcast.analyse(fit.kernel(environment)).growth_rate - value
        for environment, value in true_lambda(truth).items()
    }
