"""Recovery after one bad year, and the transients from the census's own sizes."""

import json

import numpy as np
import pandas as pd
import pytest

import coralcast
from coralcast.ipm.eigen import both_vectors
from coralcast.ipm.life_cycle import life_cycle
from coralcast.ipm.transients import transients
from tests.support import census_of, plain_fit_of, simulated_transitions

BAD_YEARS = {
    "stress": {"like": "normal", "multiply": {"survival": 0.6}},
    "mild": {"like": "normal", "multiply": {"survival": 0.999}},
}
THRIVING = {"recruits": 30, "survival": 1.5}


def vector_of(fit):
    return life_cycle(fit.rates.form).place(np.array(fit.population.start.area_cm2))


def cover_after(fit, environment):
    """From the end of that year on, in cm², with the start's taken off."""
    start, normal = vector_of(fit), fit.kernel()
    vectors = [fit.kernel(environment).K @ start]
    for _ in range(100):
        vectors.append(normal.K @ vectors[-1])
    return (np.array(vectors) - start) @ normal.area_cm2


def first_year(gain):
    return np.argmax(gain >= 0) if (gain >= 0).any() else np.inf


def test_recovery_is_that_of_a_plain_loop_for_each_group_and_for_all(tmp_path):
    rows = pd.concat(
        [simulated_transitions(**THRIVING), simulated_transitions(2, year=2013, taxon="Beta")]
    )
    first = plain_fit_of(
        tmp_path, rows.query("taxon == 'Alpha'"), environments=BAD_YEARS, model={"bins": 40}
    )
    keys = first.study.settings.model_dump(mode="json", include={"model"}, exclude_defaults=True)
    projection = {"resample": False, "substrate_cm2": "unlimited", "until": 2020, "trajectories": 2}
    keys |= {"projection": projection, "uncertainty": {"resamples": 0}}
    census = census_of(tmp_path, rows, environments=BAD_YEARS, **keys)
    fits = [coralcast.fit(census, group) for group in census.groups]
    found = coralcast.project(fits).recovery.set_index(["group", "environment"])["years"]
    for environment in BAD_YEARS:
        gains = {fit.group: cover_after(fit, environment) for fit in fits}
        for group, gain in (gains | {"all": sum(gains.values())}).items():
            assert found[group, environment] == first_year(gain)
    assert 0 == found["Alpha", "mild"] < found["Alpha", "stress"] < found["all", "stress"] < np.inf
    assert found["Beta", "stress"] == np.inf


def test_recoverys_limits_hold_the_doubt_about_the_rates_and_the_years(tmp_path):
    keys = {"model": {"bins": 30}, "projection": {"until": 2020, "trajectories": 100}}
    census = census_of(
        tmp_path,
        simulated_transitions(**THRIVING),
        environments=BAD_YEARS,
        uncertainty={"resamples": 100},
        **keys,
    )
    fit = coralcast.fit(census)
    row = coralcast.project(fit).recovery.iloc[0]
    assert row["lower"] < first_year(cover_after(fit, "stress")) < row["upper"]
    assert row["lower"] < row["years"] < row["upper"]


@pytest.mark.parametrize("name", ["teasel", "tortoise_med_high", "Tort"])
def test_transients_are_popdemos(shared, name):
    theirs = json.loads((shared / "reference/matrices.json").read_text())[name]
    matrix = np.add(theirs["U"], theirs["F"])
    eigen, ones = both_vectors(matrix), np.ones((1, len(matrix)))
    reactivity, _, _, inertia = transients(matrix, eigen, np.array(theirs["n0"], float), ones)[0]
    assert [reactivity, inertia] == pytest.approx([theirs["reactivity_n0"], theirs["inertia_n0"]])
    # popdemo's bounds are the extremes over starts that have one stage alone.
    each = np.vstack([transients(matrix, eigen, start, ones) for start in np.eye(len(matrix))])
    assert [each[:, 1].max(), each[:, 2].min()] == pytest.approx(
        [theirs["maxamp"], theirs["maxatt"]]
    )


def test_a_studys_transients_start_from_its_last_census(tmp_path):
    keys = {"model": {"bins": 40}, "uncertainty": {"resamples": 40}}
    fit = plain_fit_of(tmp_path, simulated_transitions(), **keys)
    table, kernel = fit.table("transients").set_index(["of", "measure"]), fit.kernel()
    standard = kernel.K / np.linalg.eigvals(kernel.K).real.max()
    vectors = np.array([np.linalg.matrix_power(standard, t) @ vector_of(fit) for t in range(300)])
    for of, totals in {"colonies": vectors.sum(axis=1), "cover": vectors @ kernel.area_cm2}.items():
        expected = np.array([totals[1], totals.max(), totals.min(), totals[-1]]) / totals[0]
        assert table.loc[of, "estimate"].tolist() == pytest.approx(expected, abs=1e-3)
    inertia = table.xs("inertia", level="measure")
    assert inertia["estimate"].between(inertia["lower"], inertia["upper"], "neither").all()
