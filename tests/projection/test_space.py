"""Cover as a percentage, the ceiling where there is no substrate, and what can be said."""

import numpy as np
import pandas as pd
import pytest

import coralcast
from coralcast.projection.actions import Paired
from coralcast.projection.project import project
from coralcast.projection.risk import collapse_table, risk_table
from coralcast.projection.trajectories import Trajectories
from tests.projection.managed import START, YEARLY, covers, fits_of, hats, recruit_sizes, slowed
from tests.projection.test_limits import observed_cm2
from tests.projection.test_risk import ageless
from tests.support import PLAIN_MODEL, census_of, scenario_of, simulated_transitions

CEILING = {"substrate_cm2": None}
ESTIMATE = {"uncertainty": {"resamples": 0}}
THRIVING = simulated_transitions(recruits=60, survival=2)
DECLINING = simulated_transitions(2, recruits=4, survival=-0.3)


def test_a_percentage_is_the_substrate_that_it_implies(tmp_path):
    fits = fits_of(tmp_path, CEILING | {"cover_percent": 40}, **ESTIMATE)
    scenario = scenario_of(fits)
    twin = scenario.with_settings(cover_percent=None, substrate_cm2=observed_cm2(fits) / 0.4)
    expected = project(twin)
    for name, own in project(scenario).items():
        np.testing.assert_allclose(own.log_cover_cm2, expected[name].log_cover_cm2)


def test_each_site_may_have_its_own_percentage(tmp_path):
    (sites := tmp_path / "sites.csv").write_text("site,cover_percent\nNorth,60\nSouth,\n")
    rows = pd.concat(THRIVING.assign(site=site) for site in ("North", "South"))
    keys = {"model": PLAIN_MODEL | {"bins": 20}, "by": ["site"], "sites": str(sites), **ESTIMATE}
    projection = {"cover_percent": 10, "trajectories": 1, "until": START + 1}
    census = census_of(tmp_path, rows, projection=projection, **keys)
    fits = [coralcast.fit(census, "Alpha", at) for at in census.levels("Alpha")]
    first = coralcast.project(fits).cover.query("group == 'all' and year == @START")
    assert first["median_percent"].tolist() == pytest.approx([60, 10])


@pytest.mark.parametrize(
    ("projection", "message"),
    [
        ({"cover_percent": 0}, "cover_percent"),
        ({"cover_percent": 100}, "cover_percent"),
        ({"cover_percent": 25, "substrate_cm2": 9000}, "both give the space"),
        ({"cover_percent": 25, "substrate_cm2": "unlimited"}, "both give the space"),
    ],
)
def test_a_percentage_that_cannot_be_is_refused(projection, message):
    with pytest.raises(coralcast.InputError, match=message):
        coralcast.load_study({"census": {"files": "census.csv"}, "projection": projection})


def test_a_percentage_with_no_census_is_refused(tmp_path):
    with pytest.raises(coralcast.InputError, match="the last census, and there is none"):
        ageless(tmp_path, 3, 0.8, 0.2, keys=CEILING | {"cover_percent": 25})


def test_crowded_cover_levels_off_below_the_substrate_where_lambda_is_one(tmp_path):
    keys = CEILING | {"cover_percent": 30, "until": 2200, "trajectories": 1}
    (fit,) = fits_of(tmp_path, keys, THRIVING, **ESTIMATE)
    percent = 30 * covers([fit], chances=None)["Alpha"][0, 0] / observed_cm2([fit])
    assert 35 < percent[-1] < percent.max() + 1e-9 < 95
    assert percent[-1] == pytest.approx(percent[-20], rel=1e-5)
    room = (100 - percent[-1]) / 70
    kernel = slowed(fit, room)
    assert np.linalg.eigvals(kernel.P + room * kernel.F).real.max() == pytest.approx(1, abs=1e-3)


def test_the_ceiling_is_never_passed_and_changes_nothing_below_it(tmp_path):
    fits = fits_of(tmp_path, CEILING | {"until": 2060}, model={"year_effects": True})
    scenario = scenario_of(fits, YEARLY)
    held, free = project(scenario), project(scenario.with_settings(substrate_cm2="unlimited"))
    total, unheld = (
        sum(np.exp(own.log_cover_cm2) for own in each.values()) for each in (held, free)
    )
    ceiling = 10 * observed_cm2(fits)
    assert total.max() == pytest.approx(ceiling)
    assert total.max() <= ceiling * (1 + 1e-12)
    is_below = np.maximum.accumulate(unheld, axis=-1) < ceiling
    assert 0.1 < is_below[..., -1].mean() < 0.9
    for name, own in held.items():
        assert own.log_cover_cm2[is_below] == pytest.approx(free[name].log_cover_cm2[is_below])
        assert not own.at_ceiling[is_below].any()
        assert own.stochastic_growth == pytest.approx(free[name].stochastic_growth)


def test_the_stochastic_growth_rate_is_that_of_an_uncrowded_population(tmp_path):
    scenario = scenario_of(fits_of(tmp_path, {"larval_supply": 5}, THRIVING, **ESTIMATE), YEARLY)
    (free,) = project(scenario).values()
    for substrate_cm2 in (9000, None):
        (held,) = project(scenario.with_settings(substrate_cm2=substrate_cm2)).values()
        assert (held.log_cover_cm2 < free.log_cover_cm2 - 0.5).any()
        assert held.stochastic_growth == pytest.approx(free.stochastic_growth)


@pytest.mark.parametrize("colonies", [1, 1000])
def test_the_ceiling_follows_the_larger_of_the_censused_and_the_starting_cover(tmp_path, colonies):
    pd.DataFrame({"size": [30.0] * colonies}).to_csv(tmp_path / "start.csv", index=False)
    start = {"file": str(tmp_path / "start.csv"), "year": START}
    keys = CEILING | {"start": start, "until": 2150, "trajectories": 1}
    fits = fits_of(tmp_path, keys, THRIVING, **ESTIMATE)
    largest = max(30 * colonies, THRIVING["size_next"].sum())
    assert covers(fits, chances=None)["Alpha"].max() == pytest.approx(10 * largest)


def test_the_ceiling_allows_for_the_cover_that_larvae_would_sustain(tmp_path):
    keys = CEILING | {"larval_supply": 5000, "until": 2200, "trajectories": 1}
    wild = {"normal": {"multiply": {"recruitment": 100}}}
    (fit,) = fits_of(tmp_path, keys, DECLINING, environments=wild, **ESTIMATE)
    kernel = fit.kernel()
    sustained = np.linalg.solve(np.eye(len(kernel.P)) - kernel.P, 5000 * recruit_sizes(fit))
    assert sustained @ kernel.area_cm2 > observed_cm2([fit])
    found = covers([fit], chances=None)["Alpha"].max()
    assert found == pytest.approx(10 * sustained @ kernel.area_cm2)


def test_an_action_and_its_baseline_share_the_higher_ceiling(tmp_path):
    planting = {"outplant": {"colonies": 2000, "size_cm2": 30}, "to": START + 1}
    keys = CEILING | {"until": 2100, "resample": False}
    (fit,) = fits_of(tmp_path, keys, THRIVING, actions={"plant": planting}, **ESTIMATE)
    kernel, start = fit.kernel(), hats(fit.population.start.area_cm2, fit)

    def by_year(matrix, vector):
        powers = range(2100 - START)
        return (
            np.array([np.linalg.matrix_power(matrix, n) @ vector for n in powers]) @ kernel.area_cm2
        )

    planted = 2000 * hats(30, fit)
    ceiling = 10 * by_year(kernel.P, planted).max()
    idle = by_year(kernel.K, kernel.K @ start)
    acted = np.minimum(idle + by_year(kernel.K, planted), ceiling)
    gains = coralcast.project(fit).actions.query("group == 'Alpha'")["gain_cm2"].to_numpy()[1:]
    assert ((idle > 10 * observed_cm2([fit])) & (idle < ceiling)).any()
    assert idle[-1] > ceiling
    np.testing.assert_allclose(gains, np.where(idle < ceiling, acted - idle, np.nan), rtol=1e-6)


def test_scenarios_that_both_end_at_the_ceiling_cannot_be_told_apart(tmp_path):
    mild = {"stress": {"like": "normal", "multiply": {"recruitment": 0.9}}}
    fits = fits_of(tmp_path, CEILING | {"until": 2100}, THRIVING, environments=mild, **ESTIMATE)
    future = coralcast.project(fits, YEARLY)
    assert future.scenario_differences["cover_ratio"].isna().all()
    assert (future.scenario_differences["difference"] < 0).all()
    assert "at_ceiling" in set(future.notes["check"])


def from_cover(cover, at_ceiling=None):
    logs = np.log(np.array(cover, dtype=float))[:, None]
    held = None if at_ceiling is None else np.array(at_ceiling, dtype=bool)[:, None]
    return Trajectories(("s",), 2020 + np.arange(logs.shape[-1]), logs, logs, at_ceiling=held)


def test_pairs_at_the_ceiling_do_not_count_as_no_gain():
    held = [[0, 1, 1], [0, 1, 1], [0, 0, 1], [0, 0, 0], [0, 0, 0]]
    idle = from_cover([[1, 10, 10], [1, 10, 10], [1, 5, 10], [1, 2, 2], [1, 1, 1]], held)
    acted = from_cover([[1, 10, 10], [1, 10, 10], [1, 8, 10], [1, 4, 4], [1, 2, 2]], held)
    table = Paired.of(acted, idle, 0.1).gain_table()
    np.testing.assert_allclose(table[["gain", "at_ceiling"]].T, [[0, 2, np.nan], [0, 0.4, 0.6]])


def test_decline_is_the_share_below_the_start_and_the_horizon_is_while_the_band_tells():
    paths = [
        [1, 0.5, 0.05, 0.05, 0.05],
        [1, 0.9, 0.9, 2, 2],
        [1, 2, 0.8, 0.8, 3],
        [1, 2, 0.5, 3, 3],
    ]
    own = from_cover(paths * 10)
    assert risk_table(own, 0.1)["decline"].tolist() == [0, 0.5, 1, 0.5, 0.25]
    # The band holds growth in 2021 and collapse in 2022, but both only from 2023.
    assert collapse_table(own, 0.1)[["decline", "horizon"]].iloc[0].tolist() == [0.25, 2022]
    assert collapse_table(own, 0.01)["horizon"].isna().all()
