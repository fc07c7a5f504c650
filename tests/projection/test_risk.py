"""Collapse, and extinction against the theory of branching processes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import coralcast
from coralcast.ipm.draws import Draws
from coralcast.ipm.life_cycle import life_cycle
from coralcast.projection.colonies import Colonies, follow_colonies
from coralcast.projection.project import Trajectories, project
from coralcast.projection.risk import collapse_table, risk_table
from tests.projection.managed import YEARLY, fits_of
from tests.report import made_up
from tests.support import fit_of, scenario_of, simulated_transitions

TRAJECTORIES = 3000


def test_a_collapse_stays_counted_and_the_median_year_is_when_half_have_one():
    cover = np.array([[1, 0.05, 0.5, 2], [1, 0.5, 0.09, 0.01], [1, 0.1, 0.1, 1], [1, 1, 1, 1]])
    logs = np.log(cover)[:, None] + 0.0
    logs[2, 0, 1:3] += 1e-9
    logs = np.repeat(logs, 10, axis=0)
    trajectories = Trajectories(("s",), np.arange(2020, 2024), logs, logs)
    assert risk_table(trajectories, 0.1)["probability"].tolist() == [0, 0.25, 0.5, 0.5]
    (row,) = collapse_table(trajectories, 0.1).to_dict("records")
    assert (row["lower"], row["median_year"], row["upper"]) == (2021, 2022, None)


def test_risk_never_falls_and_is_greater_in_a_hotter_future(tmp_path):
    keys = {"whole_colonies": True, "collapse_below": 0.3, "larval_supply": {"Alpha": 1}}
    risk = coralcast.project(fits_of(tmp_path, keys), YEARLY).risk
    rises = risk.groupby(["group", "scenario"])[["probability", "extinction"]].diff().dropna()
    assert (rises >= 0).all(axis=None)
    assert (rises.sum() > 0).all()
    by_scenario = risk.pivot(index=["group", "year"], columns="scenario", values="probability")
    assert (by_scenario["hot"] >= by_scenario["cool"]).all()


def ageless(
    folder, colonies, survival, recruits, trajectories=TRAJECTORIES, keys=None, model=None, **more
):
    """Colonies that are all alike: each lives with one chance, and then leaves Poisson recruits."""
    pd.DataFrame({"size": [10.0] * colonies}).to_csv(folder / "start.csv", index=False)
    model = (model or {}) | {
        "mesh": {"first_cm2": 1, "last_cm2": 100},
        "transform": "log",
        "bins": 11,
        "given": {
            "survival": {"intercept": float(stats.logistic.ppf(survival)), "size": 0},
            "growth": {"intercept": float(np.log(10)), "size": 0, "sd": 0.001},
        },
        "recruitment": {"method": "given", "per_cm2": recruits / 10, "size_cm2": 10},
    }
    projection = {
        "start": {"file": str(folder / "start.csv"), "year": 2020},
        "until": 2050,
        "trajectories": trajectories,
        "whole_colonies": True,
        "substrate_cm2": "unlimited",
    }
    study = coralcast.load_study({"model": model, "projection": projection | (keys or {}), **more})
    return coralcast.fit(coralcast.read_census(study))


def gone_by_each_year(survivals, recruits):
    """Of one colony: its offspring's generating function, composed from the last year back."""
    chances = []
    for last in range(len(survivals) + 1):
        gone = 0.0
        for alive in survivals[:last][::-1]:
            gone = 1 - alive + alive * gone * np.exp(recruits * (gone - 1))
        chances.append(gone)
    return np.array(chances)


def assert_binomial(found, expected, trials=TRAJECTORIES):
    error = np.sqrt(expected * (1 - expected) / trials)
    assert (np.abs(found - expected) <= 3.5 * error + 1 / trials).all()


@pytest.mark.parametrize(
    ("colonies", "survival", "recruits", "trials"),
    [(3, 0.8, 0.2, 3000), (2, 0.7, 0.6, 2000), (1, 0.6, 1.5, 400), (5000, 0.6, 0.2, 400)],
    ids=["declining", "growing", "past the limit of colonies", "from past that limit"],
)
def test_extinction_is_that_of_a_branching_process(tmp_path, colonies, survival, recruits, trials):
    risk = coralcast.project(ageless(tmp_path, colonies, survival, recruits, trials)).risk
    expected = gone_by_each_year([survival] * 30, recruits) ** colonies
    assert 0.1 < expected[-1] < 0.95
    assert_binomial(risk.query("group == 'all'")["extinction"].to_numpy(), expected, trials)


def test_a_ceiling_does_not_thin_colonies_that_are_below_it(tmp_path):
    """From 30 colonies, at the ceiling, the chance of dying out is below one in a million."""
    fit = ageless(tmp_path, 3, 0.6, 1.5, 1000, keys={"substrate_cm2": None})
    future = coralcast.project(fit)
    assert future.cover["at_ceiling"].iloc[-1] == 1
    expected = gone_by_each_year([0.6] * 30, 1.5) ** 3
    assert_binomial(future.risk.query("group == 'all'")["extinction"].to_numpy(), expected, 1000)


def test_extinction_follows_the_weather_and_an_action(tmp_path):
    more = {
        "environments": {"stress": {"like": "normal", "multiply": {"survival": 0.5}}},
        "actions": {"care": {"multiply": {"survival": 1.1}, "from": 2031}},
    }
    years = np.arange(2021, 2051)
    chances = pd.DataFrame({"scenario": "s", "year": years, "probability": (years % 10 == 5) * 1})
    future = coralcast.project(ageless(tmp_path, 6, 0.85, 0.2, **more), chances)
    survivals = 0.85 * np.where(years % 10 == 5, 0.5, 1)
    found = future.risk.query("group == 'all'")["extinction"].to_numpy()
    assert_binomial(found, gone_by_each_year(survivals, 0.2) ** 6)
    helped = gone_by_each_year(survivals * np.where(years > 2030, 1.1, 1), 0.2)[-1] ** 6
    assert_binomial(future.years_bought["extinction"].to_numpy(), helped)


def test_outplants_on_an_empty_site_can_die_out_only_once_they_are_there(tmp_path):
    actions = {"plant": {"outplant": {"colonies": 4, "size_cm2": 10}, "from": 2030, "to": 2030}}
    fit = ageless(tmp_path, 1, 0.8, 0.2, keys={"start": {"empty": 2020}}, actions=actions)
    found = coralcast.project(fit).years_bought
    assert_binomial(found["extinction"].to_numpy(), gone_by_each_year([0.8] * 20, 0.2)[-1] ** 4)


def test_a_supply_makes_an_empty_year_as_rare_as_poisson_says(tmp_path):
    fit = ageless(tmp_path, 1, 0.5, 0, keys={"larval_supply": 0.7, "until": 2021})
    found = coralcast.project(fit).risk.query("year == 2021")["extinction"].to_numpy()
    assert_binomial(found, 0.5 * np.exp(-0.7))


@pytest.mark.parametrize(
    "model",
    [
        {"large_class": 100},
        {"large_class": 100, "large_class_equations": "published", "transform": "log10"},
        {"class_edges_cm2": [8, 20, 60, 150], "bins": 200, "outside_mesh": "lose"},
        {"mesh": {"first_cm2": 8, "last_cm2": 150}, "outside_mesh": "rescale"},
        {"recruitment": {"size_cm2": 7}, "transform": {"power": 0.2}},
    ],
    ids=["large class", "published", "classes", "rescaled tails", "one recruit size"],
)
def test_whole_colonies_average_to_the_kernel(model):
    _, fit, draws, kernels = made_up.fitted(
        made_up.with_splits(made_up.transitions(200)), 0, model=model
    )
    assert_mean_is_kernel(life_cycle(fit.form), draws, kernels["normal"].K)


def test_whole_colonies_average_to_a_kernel_of_extension_and_tissue_loss(tmp_path):
    given = {
        "growth": {"extension_mm": 6},
        "partial_mortality": {"chance": 0.3, "loses": [0.1, 0.6]},
    }
    keys = {"model": {"bins": 15, "given": given}, "uncertainty": {"resamples": 0}}
    fit = fit_of(tmp_path, simulated_transitions(), **keys)
    assert_mean_is_kernel(life_cycle(fit.rates.form), fit.draws, fit.kernel().K)


def assert_mean_is_kernel(model, draws, kernel, each=10_000):
    states = np.repeat(np.arange(len(kernel)), each)
    landed = follow_colonies(
        model, draws.params("normal", 0), Colonies.of(states), 1, np.random.default_rng(1)
    )
    found = np.zeros(kernel.shape)
    np.add.at(found, (landed.at, states[landed.origin]), 1 / each)
    assert (np.abs(found - kernel) <= 6 * np.sqrt(kernel / each) + 3 / each).all()


def test_larvae_in_an_early_stage_put_off_extinction_as_a_branching_process_says(tmp_path):
    early = {"early_stages": [{"name": "larva", "survival": 1e-6}]}
    fit = ageless(tmp_path, 3, 0.7, 0.4 * 1e6, keys={"until": 2035}, model=early)
    colony, larva, expected = 0.0, 0.0, [0.0]
    for _ in range(15):
        colony, larva = 0.3 + 0.7 * colony * np.exp(0.4 * (larva - 1)), colony
        expected.append(colony**3)
    found = coralcast.project(fit).risk.query("group == 'all'")["extinction"].to_numpy()
    assert_binomial(found, np.array(expected))


def test_whole_colonies_take_turns_among_the_resamples(tmp_path):
    scenario = scenario_of([ageless(tmp_path, 3, 0.8, 0.2)])
    (population,) = scenario.populations
    values = {name: np.repeat(own, 3) for name, own in population.draws.at("normal").items()}
    values["survival.intercept"] += [0, -1, 1]
    draws = Draws(Draws.tabulate({"normal": values}))
    (found,) = project(replace(scenario, populations=[replace(population, draws=draws)])).values()
    survivals = stats.logistic.cdf(stats.logistic.ppf(0.8) + np.array([-1, 1]))
    expected = np.mean([gone_by_each_year([each] * 30, 0.2) ** 3 for each in survivals], axis=0)
    assert_binomial(risk_table(found, 0.1)["extinction"].to_numpy(), expected)
