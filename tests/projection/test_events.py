"""Events: environments with a yearly probability."""

import numpy as np
import pandas as pd
import pytest

import coralcast
from coralcast.projection.drivers import Year
from coralcast.projection.project import project
from tests.projection.test_resilience import vector_of
from tests.support import plain_fit_of, scenario_of, simulated_transitions

CYCLONE = {"like": "normal", "multiply": {"survival": 0.3}}
STRESS = {"like": "normal", "multiply": {"survival": 0.7}}
HEAT = pd.DataFrame({"scenario": "hot", "year": [2016, 2100], "probability": 0.3})
THRIVING = simulated_transitions(recruits=30, survival=1.5)


def fitted(folder, environments, rows=THRIVING, projection=None, **keys):
    projection = {"resample": False, "until": 2027, "trajectories": 200} | (projection or {})
    keys |= {"environments": environments, "uncertainty": {"resamples": 0}}
    return plain_fit_of(folder, rows, model={"bins": 30}, projection=projection, **keys)


@pytest.mark.parametrize("probability", [0.2, {2019: 0.0, 2025: 0.6}])
def test_mean_cover_is_that_of_the_mean_kernel(tmp_path, probability):
    events = {"cyclone": CYCLONE | {"probability": probability}}
    fit = fitted(tmp_path, events, projection={"trajectories": 20_000})
    normal, struck, vector = fit.kernel(), fit.kernel("cyclone").K, vector_of(fit)
    start, expected = vector @ normal.area_cm2, [1.0]
    for year in range(2018, 2028):
        p = 0.2 if probability == 0.2 else np.clip((year - 2019) / 10, 0, 0.6)
        vector = ((1 - p) * normal.K + p * struck) @ vector
        expected.append(vector @ normal.area_cm2 / start)
    cover = coralcast.project(fit).cover.query("group == 'Alpha'")
    error = cover["mean"] * cover["cv"] / np.sqrt(20_000)
    assert (np.abs(cover["mean"] - expected) <= 3.5 * error + 1e-9).all()
    assert expected[-1] < 0.5 * fit.table("lambda")["lambda"][0] ** 10


def test_a_probability_of_zero_changes_nothing(tmp_path):
    plain, idle = (
        coralcast.project(fitted(tmp_path, {"stress": STRESS} | more), HEAT).cover
        for more in ({}, {"cyclone": CYCLONE | {"probability": 0}})
    )
    pd.testing.assert_frame_equal(idle, plain, check_exact=True)


def test_in_a_hot_year_a_fitted_events_differences_are_added_on_each_link_scale(tmp_path):
    rows = pd.concat(
        simulated_transitions(year, 200, recruits, year, survival=survival)
        for year, (survival, recruits) in {2014: (1, 20), 2015: (0, 10), 2016: (-1, 5)}.items()
    )
    kinds = {"stress": {"years": 2015}, "cyclone": {"years": 2016, "probability": 0.1}}
    fit = fitted(tmp_path, kinds, rows)
    (population,), each = scenario_of([fit]).populations, pd.DataFrame(fit.rates.parameters)
    both = population.params(Year({"environment": "stress"}, events=("cyclone",)), np.array([0]))
    added = each["stress"] + each["cyclone"] - each["normal"]
    added["recruitment.settlement"] = np.exp(
        np.log(each.loc["recruitment.settlement"]) @ [-1, 1, 1]
    )
    assert {name: both[name].item() for name in added.index} == pytest.approx(added.to_dict())


def test_events_strike_apart_from_the_heat_and_alike_in_every_edit(tmp_path):
    kinds = {"stress": STRESS, "cyclone": CYCLONE | {"probability": 0.2}}
    fit = fitted(tmp_path, kinds, projection={"trajectories": 3000})
    chances = pd.DataFrame({"scenario": "hot", "year": range(2016, 2030), "probability": 0.3})
    scenario = scenario_of([fit], chances)
    weather = next(scenario.lineages()).weather
    is_hot, is_struck = (
        np.array([*map(test, weather.kinds)])[weather.schedule]
        for test in (lambda kind: bool(kind.covariates), lambda kind: bool(kind.events))
    )
    assert [is_struck.mean(), is_struck[is_hot].mean()] == pytest.approx([0.2, 0.2], abs=0.015)
    oftener = scenario.with_settings(events={"cyclone": 0.3})
    (less,), (more,) = (project(each).values() for each in (scenario, oftener))
    assert (more.log_cover_cm2 <= less.log_cover_cm2 + 1e-9).all()


def test_the_risk_is_split_by_studies_that_lack_each_cause(tmp_path):
    def risks(probability, heat):
        kinds = {"stress": STRESS, "cyclone": CYCLONE | {"probability": probability}}
        fit = fitted(tmp_path, kinds, projection={"until": 2040})
        return coralcast.project(fit, HEAT.assign(probability=heat))

    both, heat, events, neither = (
        risks(*each).collapse["probability"][0] for each in ((0.1, 0.3), (0, 0.3), (0.1, 0), (0, 0))
    )
    row = risks(0.1, 0.3).risk_split.iloc[0]
    assert neither <= heat < events < both
    columns = ["risk", "without_events", "without_heat", "without_either"]
    assert row[columns].tolist() == [both, heat, events, neither]
    assert row["from_heat"] - row["from_events"] == pytest.approx(heat - events)
    assert row["from_heat"] + row["from_events"] == pytest.approx(both - neither)


def test_a_sweep_of_its_probability_has_the_studies_with_each(tmp_path):
    def study(probability, factor=0.3):
        cyclone = {"like": "normal", "multiply": {"survival": factor}, "probability": probability}
        return fitted(tmp_path, {"cyclone": cyclone})

    axes = {"cyclone.probability": [0, 0.4], "cyclone.survival": 2, "trajectories": 200}
    swept = coralcast.sweep(study(0.1), axes)["cover"]
    own = [coralcast.project(study(each, 0.6)).cover["median"].iloc[-1] for each in (0, 0.4)]
    assert swept.tolist() == pytest.approx(own)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"environments": {"normal": {"probability": 0.1}}}, "Remove their `probability`"),
        ({"environments": {"cyclone": CYCLONE | {"probability": 20}}}, "cyclone.probability"),
        (
            {
                "environments": {"stress": STRESS | {"probability": 0.1}},
                "climate": {"dhw": "d.csv"},
            },
            "the climate gives the chance of stress",
        ),
        ({"environments": {"storm": CYCLONE}, "sweep": {"storm.probability": 0.1}}, "is no event"),
    ],
)
def test_a_probability_that_means_nothing_is_refused(keys, message):
    with pytest.raises(coralcast.InputError, match=message):
        coralcast.load_study({"census": {"files": "census.csv"}} | keys)
