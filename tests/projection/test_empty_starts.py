"""Sites and groups that start with nothing, or later than the others, or are not there."""

import numpy as np
import pandas as pd
import pytest

import coralcast
from tests import levels
from tests.heated import heated_climate, simulated_intervals
from tests.projection.managed import UNTIL, fits_of, simulated_dhw
from tests.support import PLAIN_MODEL, census_of, simulated_transitions

QUICK = {"model": PLAIN_MODEL | {"bins": 20}, "uncertainty": {"resamples": 0}}


def at_two_sites(folder, projection, **keys):
    """N has only Alpha, and W only Beta."""
    rows = pd.concat([levels.at_site("N", 1), levels.at_site("W", 2, taxon="Beta")])
    projection = {"until": 2025, "trajectories": 2} | projection
    census = census_of(folder, rows, by=["site"], projection=projection, **QUICK, **keys)
    return coralcast.project(list(levels.fits_of(census).values()))


def test_a_bare_site_does_not_outrank_one_that_fills(tmp_path):
    future = at_two_sites(tmp_path, {"start": "empty", "larval_supply": {"Alpha": 5}})
    assert future.ranking["cover_rank"].isna().all()
    assert "not_ranked" in set(future.notes["check"])


def test_a_substrate_at_only_some_sites_is_flagged_and_one_for_heights_is_refused(tmp_path):
    (sites := tmp_path / "sites.csv").write_text("site,substrate_cm2\nN,90000\nW,\n")
    future = at_two_sites(tmp_path, {}, sites=str(sites))
    assert "substrate_at_some_sites" in set(future.notes["check"])
    heights = {"files": "a.csv", "size": {"measure": "height", "unit": "cm"}}
    with pytest.raises(
        coralcast.InputError, match="key sites: substrate_cm2 or cover_percent needs areas"
    ):
        coralcast.load_study({"census": heights, "by": ["site"], "sites": str(sites)})


def test_an_action_on_a_group_that_a_site_lacks_is_flagged_there(tmp_path):
    actions = {
        "nursery": {"outplant": {"group": "Alpha", "colonies": 5, "size_cm2": 10}},
        "water": {"groups": ["Beta"], "multiply": {"survival": 1.1}},
    }
    future = at_two_sites(tmp_path, {}, actions=actions)
    done = future.actions.groupby("action")["site"].agg(set)
    assert done.to_dict() == {"nursery": {"N"}, "water": {"W"}}
    assert future.notes.query("check == 'action_idle'")["site"].tolist() == ["W", "N"]


def test_replanting_a_lost_group_leaves_the_baseline_of_the_assemblage_alone(tmp_path):
    lost = simulated_transitions(5, taxon="Beta", year=2021, recruits=0)
    rows = [
        simulated_transitions(survival=-0.5, recruits=2),
        simulated_transitions(2, taxon="Beta"),
        lost.assign(fate="dead", size_next=np.nan),
    ]
    actions = {"trace": {"outplant": {"group": "Beta", "colonies": 1e-9, "size_cm2": 10}}}
    future = coralcast.project(fits_of(tmp_path, {"until": 2030}, pd.concat(rows), actions=actions))
    idle, acted = (each.query("group == 'all'") for each in (future.cover, future.actions))
    assert acted["cover"].tolist() == pytest.approx(idle["median"].tolist())
    without = future.years_bought.query("group == 'all'")["risk_without"].item()
    assert without == future.collapse.query("group == 'all'")["probability"].item()


def test_a_planting_that_never_takes_is_an_extinction_and_so_is_a_bare_site(tmp_path):
    planting = {"colonies": 2, "size_cm2": 10, "first_year_loss": 0.9}
    projection = {"start": "empty", "whole_colonies": True, "trajectories": 400, "until": 2018}
    fits = fits_of(
        tmp_path, projection, simulated_transitions(), actions={"a": {"outplant": planting}}
    )
    row = coralcast.project(fits).years_bought.iloc[0]
    assert row["extinction"] == pytest.approx(1 - 2 * 0.1, abs=0.07)
    assert row["extinction_without"] == 1


def test_the_least_effort_allows_for_a_neighbour_that_starts_after_the_goal(tmp_path):
    rows = pd.concat(
        [
            simulated_transitions(1, recruits=25, survival=1.0, year=2022),
            simulated_transitions(2, recruits=4, taxon="Beta", survival=-0.3),
        ]
    )

    def future(colonies, **solve):
        planting = {"outplant": {"group": "Beta", "colonies": colonies, "size_cm2": 10}, **solve}
        return coralcast.project(
            fits_of(tmp_path, {"substrate_cm2": 14_000}, rows, actions={"nursery": planting})
        )

    answer = future(1, solve={"year": 2022, "probability": 0.8}).least_effort.iloc[0]
    fed_back = future(answer["effort"]).actions.query("group == 'Beta' and year == 2022")
    assert fed_back["holds"].item() == answer["reached"] >= 0.8


def test_what_cannot_act_says_so(tmp_path):
    actions = {
        "larvae": {"multiply": {"recruitment": 3}},
        "lost": {"outplant": {"colonies": 2, "size_cm2": 10, "first_year_loss": 1}},
    }
    fits = fits_of(tmp_path, rows=simulated_transitions(recruits=0), actions=actions, **QUICK)
    idle = coralcast.project(fits).notes.query("check == 'action_idle'")["message"]
    assert [message.partition(":")[0] for message in idle] == ["Under larvae", "Under lost"]


def test_cooling_that_stays_beyond_the_census_is_flagged(tmp_path):
    heats = (0, 2, 1, 0, 3, 4)
    climate = heated_climate(tmp_path, heats) | simulated_dhw(tmp_path, [("hot", 1)])[1]
    fits = fits_of(
        tmp_path,
        {"by_degree": True, "trajectories": 4},
        simulated_intervals(heats, 60),
        environments="observed",
        climate=climate,
        actions={"shade": {"cool_dhw": 2, "from": UNTIL - 3}},
        **QUICK,
    )
    future = coralcast.project(fits)
    assert (future.actions["gain"] == 0).all()
    assert "cooling_beyond_census" in set(future.notes["check"])
