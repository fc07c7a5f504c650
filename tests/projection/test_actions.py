import numpy as np
import pandas as pd
import pytest

import coralcast
from coralcast.projection.actions import Paired
from coralcast.projection.project import Trajectories
from coralcast.projection.scenario import Change
from tests.projection.managed import START, UNTIL, YEARLY, covers, fits_of, hats, simulated_dhw
from tests.support import PLAIN_FUTURE, PLAIN_MODEL, census_of, simulated_transitions

NURSERY = {"group": "Beta", "colonies": 30, "size_cm2": 12}
WINDOW = {"from": 2020, "to": 2024}


@pytest.mark.parametrize(
    ("more", "rates", "kept"),
    [({"first_year_loss": 0.25}, 1, 0.75), ({"rates_of": "alpha"}, 0, 1)],
)
def test_outplants_add_the_cover_that_they_and_their_offspring_would_have_alone(
    tmp_path, more, rates, kept
):
    actions = {"nursery": {"outplant": NURSERY | more | {"cost": 2}} | WINDOW}
    fits = fits_of(tmp_path, {"resample": False}, actions=actions)
    kernel, vector, alone = fits[rates].kernel(), 0 * hats(12, fits[rates]), [0]
    for year in range(START + 1, UNTIL + 1):
        vector = kernel.K @ vector + 30 * kept * hats(12, fits[rates]) * (2020 <= year <= 2024)
        alone.append(vector @ kernel.area_cm2)
    future = coralcast.project(fits)
    gains = dict(list(future.actions.groupby("group")))
    start_cm2 = sum(fits[1].population.start.area_cm2)
    np.testing.assert_allclose(gains["Beta"]["gain"] * start_cm2, alone, rtol=1e-9)
    np.testing.assert_allclose(gains["all"]["gain_cm2"], alone, rtol=1e-9)
    assert (gains["Alpha"]["gain"] == 0).all()
    assert future.years_bought["cost"].tolist() == [0, 300, 300]


@pytest.mark.parametrize(
    ("method", "limits"),
    [("jackknife", {"larval_supply": 4}), ("bootstrap", {"substrate_cm2": 30_000})],
)
def test_an_action_that_does_nothing_gains_nothing(tmp_path, method, limits):
    actions = {
        "none": {},
        "no colonies": {"outplant": NURSERY | {"colonies": 0}},
        "all lost": {"outplant": NURSERY | {"first_year_loss": 1}},
        "the same": {"multiply": {"survival": 1}, "cool_dhw": 0} | WINDOW,
    }
    uncertainty = {"resamples": 40, "method": method}
    fits = fits_of(
        tmp_path, limits | {"trajectories": 40}, actions=actions, uncertainty=uncertainty
    )
    gains = coralcast.project(fits, YEARLY).actions
    assert len(gains) == 4 * 3 * 2 * 24
    assert (gains[["gain", "lower", "upper"]].abs() < 1e-12).all(axis=None)


def test_outplanting_never_loses_cover_even_under_the_jackknife(tmp_path):
    uncertainty = {"resamples": 40, "method": "jackknife"}
    fits = fits_of(tmp_path, actions={"nursery": {"outplant": NURSERY}}, uncertainty=uncertainty)
    assert (covers(fits, "nursery")["Beta"] >= covers(fits)["Beta"]).all()


def test_a_changed_rate_holds_only_in_its_years_and_its_groups(tmp_path):
    actions = {"clean": {"multiply": {"recruitment": 3}, "groups": ["Beta"]} | WINDOW}
    fits = fits_of(tmp_path, {"resample": False}, actions=actions)
    kernel, vector = fits[1].kernel(), hats(fits[1].population.start.area_cm2, fits[1])
    for year in range(START + 1, UNTIL + 1):
        vector = (kernel.K + 2 * kernel.F * (2020 <= year <= 2024)) @ vector
    acted = covers(fits, "clean", None)
    assert acted["Beta"][0, 0, -1] == pytest.approx(vector @ kernel.area_cm2, rel=1e-9)
    assert (acted["Alpha"] == covers(fits, chances=None)["Alpha"]).all()


def test_cooling_is_a_higher_threshold_in_its_own_years_alone(tmp_path):
    climate = simulated_dhw(tmp_path)[1]
    actions = {"always": {"cool_dhw": 2}, "later": {"cool_dhw": 2, "from": 2030}}
    acted = coralcast.project(fits_of(tmp_path, actions=actions, climate=climate)).actions
    higher = coralcast.project(fits_of(tmp_path, climate=climate | {"stress_dhw": 6})).cover
    np.testing.assert_allclose(acted.query("action == 'always'")["cover"], higher["median"])
    later = acted.query("action == 'later'").groupby("year")["upper"].max()
    assert later[later.index < 2030].max() < 1e-12 < later[2030]


def test_tolerance_is_gained_year_by_year_and_kept():
    change = Change(cool_dhw=1, tolerance_per_decade=2, first=2020, last=2024)
    cooling = change.cooling_dhw(np.arange(2019, 2027))
    assert cooling == pytest.approx([0, 1.2, 1.4, 1.6, 1.8, 2, 1, 1])


@pytest.mark.parametrize(
    ("effort", "limits", "less"),
    [
        ("colonies", {"substrate_cm2": 60_000}, -1),
        ("recruitment", {}, -0.1),
        ("mortality", {}, 0.001),
    ],
)
def test_the_solved_effort_reaches_its_goal_and_less_does_not(tmp_path, effort, limits, less):
    def action(amount):
        if effort == "colonies":
            return {"outplant": NURSERY | {"colonies": amount}}
        return {"multiply": {effort: amount}, "groups": ["Beta"]}

    def project(**actions):
        small = limits | {"until": 2027, "trajectories": 40}
        deadlier = {"stress": {"like": "normal", "multiply": {"mortality": 2}}}
        fits = fits_of(tmp_path, small, actions=actions, environments=deadlier)
        return coralcast.project(fits, YEARLY.query("scenario == 'cool'"))

    goal = {"for": effort, "year": 2026, "probability": 0.7}
    (solved,) = project(ask=action(1) | {"solve": goal}).least_effort.to_dict("records")
    fed = project(enough=action(solved["effort"]), less=action(solved["effort"] + less)).actions
    holds = fed.query("group == 'Beta' and year == 2026").set_index("action")["holds"]
    assert holds["less"] < 0.7 <= holds["enough"] == solved["reached"]


def test_a_goal_that_is_met_takes_nothing_and_one_out_of_reach_says_so(tmp_path):
    actions = {"ask": {"solve": {"for": "growth", "year": 2025}}}
    rows = simulated_transitions(1, recruits=25, survival=1.0)
    chances = YEARLY.assign(probability=(YEARLY["scenario"] == "hot") * 1.0)
    deadly = {"stress": {"like": "normal", "multiply": {"survival": 0.01}}}
    fits = fits_of(tmp_path, {"resample": False}, rows, actions=actions, environments=deadly)
    solved = coralcast.project(fits, chances).least_effort
    np.testing.assert_equal(solved[["effort", "reached"]].to_numpy(), [[1, 1], [np.nan, 0]])


def test_outplants_restore_an_empty_site_with_another_sites_rates(tmp_path):
    rows = pd.concat(
        simulated_transitions(1, survival=survival).assign(site=site)
        for site, survival in {"Poor": -1, "Rich": 2}.items()
    )
    planting = {"colonies": 10, "size_cm2": 12, "rates_of": {"site": "rich"}}
    study = {
        "by": ["site"],
        "actions": {"move": {"outplant": planting}},
        "model": PLAIN_MODEL | {"bins": 30},
        "uncertainty": {"resamples": 0},
        "projection": PLAIN_FUTURE | {"start": "empty", "until": 2030, "trajectories": 2},
    }
    census = census_of(tmp_path, rows, **study)
    fits = [coralcast.fit(census, "Alpha", at) for at in census.levels("Alpha")]
    last = coralcast.project(fits).actions.query("year == 2030 and group == 'Alpha'")
    kernel = fits[1].kernel()
    vector = sum(np.linalg.matrix_power(kernel.K, age) for age in range(13)) @ hats(12, fits[1])
    assert last["gain_cm2"].tolist() == pytest.approx([10 * vector @ kernel.area_cm2] * 2)
    assert last["gain"].isna().all()


def halving(*every_years):
    years = np.arange(21)
    logs = np.array([[-np.log(2) * years / own] for own in every_years])
    return Trajectories(("s",), 2000 + years, logs, logs)


def test_the_years_bought_are_the_delay_of_a_collapse():
    (row,) = Paired.of(halving(2, 3, 99), halving(1, 1, 99), 0.1).delay_table().to_dict("records")
    # A tenth takes 3.32 halvings: 4 years without it, and 7 or 10 with it.
    assert (row["years_bought"], row["at_least"]) == (4.5, False)
    assert (row["median_year_without"], row["median_year"]) == (2004, 2010)
    (row,) = Paired.of(halving(99), halving(1), 0.1).delay_table().to_dict("records")
    assert (row["years_bought"], row["at_least"], row["risk"]) == (17, True, 0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"outplant": NURSERY | {"group": "Betta"}}, "outplant.group: there is no group.*'Beta'"),
        ({"outplant": NURSERY | {"group": None}}, "several groups"),
        ({"outplant": NURSERY | {"rates_of": {"site": "N"}}}, "'site' is not known"),
        ({"cool_dhw": 2}, "cool_dhw: it needs future degree heating weeks"),
        ({"multiply": {"storms": 0.5}}, "no storms"),
        ({"multiply": {"growth": 2}, "from": 2030, "to": 2020}, "is after `to`"),
        ({"multiply": {"growth": 2}, "from": 2050}, "from: 2050 is after projection.until"),
        ({"multiply": {"growth": 2}, "to": 2010}, "to: 2010 is not after the projection's start"),
        ({"solve": {"year": 2030}}, "there is no `outplant`"),
        ({"outplant": NURSERY, "groups": ["Alpha"]}, "no effect on outplanting"),
    ],
)
def test_an_action_that_cannot_work_is_refused(tmp_path, keys, message):
    with pytest.raises(coralcast.InputError, match=message):
        coralcast.project(fits_of(tmp_path, actions={"try": keys}))


def test_years_before_the_start_and_sizes_off_the_mesh_are_warned_of(tmp_path):
    actions = {"early": {"outplant": NURSERY | {"size_cm2": 1e6}, "from": 2015}}
    notes = coralcast.project(fits_of(tmp_path, {"trajectories": 1}, actions=actions)).notes
    assert {"action_begins_later", "outplant_size_changed"} <= set(notes["check"])
