"""Heat by degree."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import coralcast
from coralcast.ipm.kernel import build_kernel
from coralcast.ipm.life_cycle import life_cycle
from coralcast.projection.drivers import Drivers
from tests.heated import (
    FIRST,
    GROWTH_SLOPE,
    HEATS,
    SURVIVAL_SLOPE,
    heated_climate,
    simulated_intervals,
)
from tests.support import PLAIN_FUTURE, PLAIN_MODEL, fit_of


def heated_fit(folder, heats=HEATS, rows=None, projection=None, resamples=40, **keys):
    study = {
        "climate": heated_climate(folder, heats),
        "model": PLAIN_MODEL | {"bins": 30},
        "uncertainty": {"resamples": resamples},
        "projection": PLAIN_FUTURE
        | {"by_degree": True, "until": 2060, "trajectories": 40}
        | (projection or {}),
    }
    return fit_of(folder, simulated_intervals(heats, 60) if rows is None else rows, **study | keys)


def test_known_slopes_are_recovered_and_are_those_of_statsmodels(tmp_path):
    rows = simulated_intervals(colonies=1000)
    slopes = heated_fit(tmp_path, rows=rows).table("heat_slopes").set_index("rate")
    for rate, truth in {"survival": SURVIVAL_SLOPE, "growth": GROWTH_SLOPE}.items():
        assert slopes.loc[rate, "lower"] < truth < slopes.loc[rate, "upper"] < 0
        assert slopes.loc[rate, "slope"] == pytest.approx(truth, rel=0.1)
    known = rows[rows["fate"] != "recruit"].reset_index(drop=True)
    known["dhw"] = np.array(HEATS)[known["date"].str[:4].astype(int) - FIRST]
    known["lived"] = (known["fate"] == "alive").astype(int)
    theirs = [
        smf.logit("lived ~ np.log(size) + dhw", known).fit(disp=0).params["dhw"],
        smf.ols("np.log(size_next) ~ np.log(size) + dhw", known).fit().params["dhw"],
    ]
    assert slopes.loc[["survival", "growth"], "slope"].tolist() == pytest.approx(theirs, abs=1e-6)


def test_more_colonies_do_not_outweigh_years_that_differ_for_other_reasons(tmp_path):
    rows = simulated_intervals(colonies=1000, year_sd=0.6)
    survival = heated_fit(tmp_path, rows=rows).table("heat_slopes").iloc[0]
    # The years' own luck gives the slope this standard error; the colonies' alone, 0.007.
    error = 0.6 / np.sqrt(len(HEATS) * np.var(HEATS))
    assert survival["upper"] - survival["lower"] > 2 * error


def test_too_few_different_heats_are_refused_with_the_reason(tmp_path):
    with pytest.raises(coralcast.InputError, match=r"4 different DHW.*more colonies are no more"):
        heated_fit(tmp_path, (0, 0, 4, 0, 8, 4))


@pytest.mark.parametrize(
    ("beyond", "most", "cooling"), [("hold", 12, 3), ("extrapolate", np.inf, 0)]
)
def test_a_trajectory_meets_its_models_own_run_of_heat(tmp_path, beyond, most, cooling):
    projection = {"by_degree": {"beyond": beyond}, "resample": False, "until": 2022}
    keys = {"projection": projection, "resamples": 0, "actions": {"shade": {"cool_dhw": cooling}}}
    run = [1, 14, 16.5, 0, 7.5, 2]
    years = {"scenario": "s", "model": "m", "year": range(2017, 2023), "dhw_max": run}
    pd.DataFrame(years).to_csv(tmp_path / "run.csv", index=False)
    climate = heated_climate(tmp_path) | {"dhw": str(tmp_path / "run.csv")}
    fit = heated_fit(tmp_path, climate=climate, **keys)
    model, params = life_cycle(fit.heat.form), fit.heat.draws.params("normal", 0)
    vector = start = model.place(np.array(fit.population.start.area_cm2))
    for dhw in np.clip(np.array(run) - cooling, 0, most):
        moved = {
            f"{r}.intercept": params[f"{r}.intercept"] + dhw * params[f"{r}.dhw"]
            for r in ("survival", "growth")
        }
        vector = build_kernel(model, params | moved).K @ vector
    future = coralcast.project(fit)
    expected = vector @ model.area_cm2 / (start @ model.area_cm2)
    assert future.actions["cover"].iloc[-1] == pytest.approx(expected, rel=1e-9)
    assert future.heat_beyond[["hottest_dhw", "share"]].to_numpy().tolist() == [[12, 2 / 6]]
    assert "heat_beyond_census" in set(future.notes["check"])


def test_a_model_with_many_members_counts_once_and_lacking_years_come_from_near_ones():
    runs = [("a", "1", 1.0), ("b", "1", 2.0), ("b", "2", 3.0), ("b", "3", 4.0)]
    dhw = pd.DataFrame(
        [
            ("s", model, member, year, heat + (year > 2030) * 10)
            for model, member, heat in runs
            for year in range(2001, 2051)
        ],
        columns=["scenario", "model", "member", "year", "dhw_max"],
    )
    heat = Drivers(dhw=dhw).heat(np.array([2020, 2060]), 60, seed=1)[:, 0]
    assert np.bincount(heat[:, 0].astype(int)).tolist() == [0, 30, 10, 10, 10]
    assert (heat[:, 1] == heat[:, 0] + 10).all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"climate": {"dhw": "dhw.csv"}}, "climate.observed"),
        (
            {"climate": {"observed": "o.csv", "probability": "p.csv"}},
            "the climate models' own heat",
        ),
    ],
)
def test_a_study_that_cannot_have_slopes_is_refused(tmp_path, keys, message):
    with pytest.raises(coralcast.InputError, match=message):
        heated_fit(tmp_path, **keys)
