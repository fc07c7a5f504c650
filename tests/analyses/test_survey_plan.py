"""The widths that the survey plan foretells."""

import numpy as np
import pytest

import coralcast
from tests.support import fit_of, simulated_transitions
from tests.verification.plans import PLANNED, planned, width_of

GIVEN = {
    "transform": "log",
    "bins": 60,
    "mesh": {"first_cm2": 0.2, "last_cm2": 5000},
    "given": {
        "survival": {"intercept": 1.4, "size": 0},
        "growth": {"intercept": 0.6, "size": 0.85, "sd": 0.4},
    },
    "recruitment": {"method": "given", "per_cm2": 0, "size_cm2": 4},
}


def plan_of(model, **keys):
    census = coralcast.read_census(coralcast.load_study({"model": model, **keys}))
    return coralcast.fit(census).table("survey_plan").set_index(["colonies", "years"])["width"]


def test_where_lambda_is_survival_the_width_is_the_binomials():
    plan = plan_of(GIVEN | {"year_effects": False}, survey_plan={"colonies": 300, "years": [1, 4]})
    lives = 1 / (1 + np.exp(-1.4))
    expected = 2 * 1.96 * np.sqrt(lives * (1 - lives) / np.array([300, 1200]))
    assert plan.tolist() == pytest.approx(expected, rel=0.04)


def test_given_rates_borrow_the_priors_so_that_years_help_more_than_colonies():
    plan = plan_of(GIVEN)
    assert plan[50, 10] < plan[800, 2] < plan[800, 1] < plan[50, 1]


@pytest.mark.slow
def test_a_census_of_its_own_size_is_planned_at_its_own_width(tmp_path):
    keys = {"model": {"bins": 40}, "survey_plan": {"colonies": 300, "years": 1}}
    fit = fit_of(tmp_path, simulated_transitions(colonies=300, recruits=30), **keys)
    own = fit.table("lambda").iloc[0]
    assert fit.table("survey_plan")["width"][0] == pytest.approx(own.upper - own.lower, rel=0.2)


@pytest.mark.slow
def test_a_plan_has_the_width_of_simulated_censuses():
    reef, size = PLANNED["Years differ"], (100, 3)
    real = np.median([width_of(*reef, size, seed) for seed in range(1, 12)])
    assert planned(*reef, [size])[size] == pytest.approx(real, rel=0.2)
