"""Larvae from elsewhere, and a finite substrate."""

import numpy as np
import pandas as pd
import pytest

import coralcast
from coralcast.projection.scenario import Space
from tests.projection.managed import (
    START,
    TWO_GROUPS,
    UNTIL,
    YEARLY,
    covers,
    fits_of,
    hats,
    recruit_sizes,
    slowed,
)
from tests.support import PLAIN_FUTURE, PLAIN_MODEL, growth_rate, simulated_transitions

FLOOD = {"flood": {"outplant": {"group": "Beta", "colonies": 5000, "size_cm2": 50}}}
BOOST = {"boost": {"multiply": {"recruitment": 50, "growth": 3, "survival": 2}}}
OBSERVED_CM2 = TWO_GROUPS["size_next"].sum()


def observed_cm2(fits):
    return sum(sum(fit.population.start.area_cm2) for fit in fits)


def test_a_declining_population_settles_where_its_supply_holds_it(tmp_path):
    share = 0.4
    keys = {"larval_supply": {"beta": 7}, "recruits_from_elsewhere": share, "resample": False}
    beta = fits_of(tmp_path, keys | {"until": 2300, "trajectories": 1})[1]
    kernel = beta.kernel()
    assert growth_rate(beta) < 0.95
    local = kernel.P + kernel.H + (1 - share) * kernel.F
    settled = np.linalg.solve(np.eye(len(local)) - local, 7 * recruit_sizes(beta))
    assert covers([beta], chances=None)["Beta"][0, 0, -1] == pytest.approx(
        settled @ kernel.area_cm2, rel=1e-6
    )


def test_a_shared_substrate_is_the_plain_loop_of_the_method(tmp_path):
    """The loop builds each year's own kernel. A mixture of two has only the same mean area."""
    substrate = 1.3 * OBSERVED_CM2
    keys = {"substrate_cm2": substrate, "larval_supply": 3, "resample": False, "trajectories": 1}
    fits = fits_of(tmp_path, keys)
    vectors = [hats(fit.population.start.area_cm2, fit) for fit in fits]
    kernels, expected, rooms = [fit.kernel() for fit in fits], [], []

    def cover():
        return np.array([v @ k.area_cm2 for v, k in zip(vectors, kernels, strict=True)])

    for _ in range(START, UNTIL):
        before = cover()
        room = (substrate - before.sum()) / (substrate - observed_cm2(fits))
        vectors = [
            (slowed(fit, min(room, 1)).P + room * k.F) @ v + room * 3 * recruit_sizes(fit)
            for v, k, fit in zip(vectors, kernels, fits, strict=True)
        ]
        rooms.append(room)
        expected.append(cover())
    found = np.array([own[0, 0, 1:] for own in covers(fits, chances=None).values()])
    assert 0 < min(rooms) < 2 / 3
    np.testing.assert_allclose(found.T, expected, rtol=2e-3)


def test_cover_never_exceeds_the_substrate(tmp_path):
    substrate = 1.05 * OBSERVED_CM2
    keys = {"substrate_cm2": substrate, "larval_supply": 40}
    fits = fits_of(tmp_path, keys, model={"year_effects": True}, actions=FLOOD | BOOST)
    for action in (None, "flood", "boost"):
        total = sum(covers(fits, action).values())
        assert 0.999 * substrate < total.max() <= substrate


def test_a_vast_substrate_changes_nothing_even_where_the_starts_differ(tmp_path):
    rows = pd.concat([simulated_transitions(1), simulated_transitions(2, year=2019, taxon="Beta")])
    unlimited, vast = (
        covers(fits_of(tmp_path, {"substrate_cm2": area}, rows, actions=FLOOD), "flood")
        for area in ("unlimited", 1e25)
    )
    assert [own.shape[-1] for own in vast.values()] == [24, 21]
    for group, own in unlimited.items():
        np.testing.assert_allclose(vast[group], own, rtol=1e-9)


def test_an_excess_is_taken_from_those_that_gained_in_proportion():
    before, after = np.array([[20.0], [30.0], [40.0]]), np.array([[50.0], [40.0], [30.0]])
    assert (Space(100, 0).kept(before, after) * after).ravel() == pytest.approx([35, 35, 30])


def test_an_empty_site_fills_from_its_supply_and_is_given_in_percent(tmp_path):
    keys = {"start": {"empty": 2025}, "larval_supply": {"Alpha": 5}, "substrate_cm2": 50_000}
    room = 50_000 / (50_000 - OBSERVED_CM2)
    fits = fits_of(tmp_path, keys | {"resample": False})
    future = coralcast.project(fits, YEARLY)
    cover = future.cover.query("group == 'Alpha' and scenario == 'cool'").set_index("year")
    first = 5 * room * recruit_sizes(fits[0]) @ fits[0].kernel().area_cm2
    assert cover.loc[[2025, 2026], "median_percent"].tolist() == pytest.approx([0, first / 500])
    assert cover["median"].isna().all()
    assert future.risk["probability"].isna().all()
    assert set(future.cover["group"]) == {"Alpha", "all"}


def test_explosive_growth_with_a_supply_keeps_its_growth_rate(tmp_path):
    keys = {"until": 2300, "trajectories": 1, "resample": False, "larval_supply": 1}
    wild = {"normal": {"multiply": {"recruitment": 1000}}}
    alpha = fits_of(tmp_path, keys, environments=wild)[0]
    assert 283 * np.log(growth_rate(alpha)) > np.log(np.finfo(float).max)
    found = coralcast.project(alpha).stochastic_growth["lambda_s"][0]
    assert found == pytest.approx(growth_rate(alpha), rel=0.02)


def test_a_substrate_that_the_colonies_already_fill_is_refused(tmp_path):
    with pytest.raises(coralcast.InputError, match=r"leaves no room.*1 m² is 10,000"):
        coralcast.project(fits_of(tmp_path, {"substrate_cm2": 25}))


def test_each_site_has_its_own_substrate(tmp_path):
    (tmp_path / "sites.csv").write_text("site,substrate_cm2\nNorth,20000\nSouth,\n")
    rows = pd.concat(
        simulated_transitions(1, recruits=30).assign(site=s) for s in ("North", "South")
    )
    rows.to_csv(tmp_path / "census.csv", index=False)
    study = {
        "census": {"files": str(tmp_path / "census.csv"), "layout": "transitions"},
        "by": ["site"],
        "sites": str(tmp_path / "sites.csv"),
        "model": PLAIN_MODEL | {"bins": 20},
        "projection": PLAIN_FUTURE | {"trajectories": 1, "resample": False},
        "uncertainty": {"resamples": 0},
    }
    census = coralcast.read_census(coralcast.load_study(study))
    fits = [coralcast.fit(census, "Alpha", at) for at in census.levels("Alpha")]
    last = coralcast.project(fits).cover.query("year == 2100 and group == 'all'").set_index("site")
    assert last.loc["North", "median_cm2"] <= 20_000 < last.loc["South", "median_cm2"]
    assert last["median_percent"].isna().tolist() == [False, True]
