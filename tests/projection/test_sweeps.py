"""A point of a sweep is the projection of a study that has the point's values."""

import numpy as np
import pandas as pd
import pytest

import coralcast
from coralcast import CoralcastWarning, InputError
from coralcast.projection.risk import cover_table, growth_table
from coralcast.steps import registry
from coralcast.steps.memory import Memory
from tests.climate.test_observations import STATION
from tests.projection.swept import STRESS, fit_under_heat, keys_of, write_temperatures
from tests.support import (
    PLAIN_FUTURE,
    PLAIN_MODEL,
    census_of,
    fit_of,
    projection_of,
    simulated_transitions,
)

GIVEN = {"method": "given", "per_cm2": 0.002, "size_cm2": 4}


def projected(fit):
    """As `coralcast.project`, without its tests between scenarios."""
    study, site = fit.study, fit.levels.get("site", "")
    chances = Memory(study).result(registry.fit_stress, site).table
    trajectories = projection_of(fit, chances).trajectories
    cover = cover_table(trajectories).groupby("scenario")["median"].last()
    return growth_table(trajectories).assign(cover=cover.to_numpy())


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    return fit_under_heat(tmp_path_factory.mktemp("usual"))


def assert_same(swept, expected):
    assert list(swept["scenario"]) == list(expected["scenario"])
    columns = ["lambda_s", "cover"]
    np.testing.assert_allclose(swept[columns], expected[columns], rtol=1e-9)


def everywhere(**factors):
    """Stress inherits the multipliers of the environment that it is like."""
    return {"environments": {"normal": {"multiply": factors}}}


def in_stress(**factors):
    return {"environments": {"stress": STRESS | {"multiply": STRESS["multiply"] | factors}}}


@pytest.mark.parametrize(
    ("axis", "values", "twin"),
    [
        ("survival", [1, 0.9], everywhere(survival=0.9)),
        ("mortality", [1, 1.5], everywhere(mortality=1.5)),
        ("growth", [1, 0.5], everywhere(growth=0.5)),
        ("recruitment", [1, 3], everywhere(recruitment=3)),
        ("stress.survival", [1, 0.5], in_stress(survival=0.35)),
        ("stress_dhw", [4, 7], {"climate": {"stress_dhw": 7}}),
        ("hotspot_threshold", [1, 0.2], {"climate": {"hotspot_threshold": 0.2}}),
        ("mmm", [27, 27.5], {"climate": {"mmm": 27.5}}),
        ("until", [2040, 2030], {"projection": {"until": 2030}}),
    ],
)
@pytest.mark.slow
def test_a_point_is_the_study_with_its_value(tmp_path, usual, axis, values, twin):
    rows = coralcast.sweep(usual, {axis: values})
    assert rows["lambda_s"].nunique() == 4
    assert_same(rows[rows[axis] == values[-1]], projected(fit_under_heat(tmp_path, **twin)))


def test_axes_of_every_kind_combine(tmp_path):
    axes = {"per_cm2": [0.002, 0.01], "stress_dhw": [4, 7], "normal.growth": [0.5, 1]}
    axes |= {"until": [2030, 2040], "recruitment": [2, 1]}
    stable = {"start": "stable"}
    rows = coralcast.sweep(
        fit_under_heat(tmp_path, model={"recruitment": GIVEN}, projection=stable), axes
    )
    assert list(rows) == ["group", "scenario", *axes, "lambda_s", "cover", "at_ceiling"]
    grid = pd.MultiIndex.from_product([["high", "low"], *axes.values()])
    assert list(rows.set_index(["scenario", *axes]).index) == list(grid)
    twin = fit_under_heat(
        tmp_path,
        model={"recruitment": GIVEN | {"per_cm2": 0.02}},
        climate={"stress_dhw": 7},
        projection=stable | {"until": 2030},
        environments=everywhere(growth=0.5)["environments"] | in_stress(growth=1.6)["environments"],
    )
    point = (rows[list(axes)] == [0.01, 7, 0.5, 2030, 2]).all(axis=1)
    assert_same(rows[point], projected(twin))


def test_fission_is_swept_where_colonies_split(tmp_path):
    rows = simulated_transitions(colonies=200)
    parents = rows[rows["fate"] == "alive"].iloc[::4]
    rows.loc[parents.index, "size_next"] *= 0.5
    first = rows[rows["fate"] != "recruit"].assign(fate="alive")
    fragments = parents.assign(colony=parents["colony"] + "b", parent=parents["colony"])
    second = pd.concat([rows, fragments.assign(size_next=parents["size_next"] * 0.2)])
    long = pd.concat([first, second.assign(date=2017, size=second["size_next"])])
    text = long.drop(columns="size_next").to_csv(index=False)
    swept = coralcast.sweep(fit_under_heat(tmp_path, text), {"fission": [1, 2]})
    assert swept["lambda_s"].nunique() == 4
    twin = fit_under_heat(tmp_path, text, **everywhere(fission=2))
    assert_same(swept[swept["fission"] == 2], projected(twin))


def test_the_mmm_reaches_models_that_are_corrected_to_observations(tmp_path):
    write_temperatures(tmp_path / "seen.csv", ["observed"], last=2015)
    pd.read_csv(tmp_path / "seen.csv")[["date", "sst"]].to_csv(tmp_path / "seen.csv", index=False)
    climate = {"observed": str(tmp_path / "seen.csv")}
    own = climate | {"mmm": "noaa", "observed_mmm": 27}
    rows = coralcast.sweep(fit_under_heat(tmp_path, climate=own), {"mmm": 27.6})
    assert_same(rows, projected(fit_under_heat(tmp_path, climate=climate | {"mmm": 27.6})))


def test_the_mmm_of_a_station_cannot_be_swept(tmp_path):
    days = pd.date_range("2000", "2016")
    sst = 25 + 2 * np.cos(2 * np.pi * (days.month - 2) / 12)
    lines = (f"{day:%Y %m %d} 20 31 {c:.2f} 0 0 0 0\n" for day, c in zip(days, sst, strict=True))
    heading = STATION[: STATION.index("2020 08 01")]
    (tmp_path / "station.txt").write_text(heading + "".join(lines))
    fit = fit_under_heat(tmp_path, climate={"observed": str(tmp_path / "station.txt")})
    with pytest.raises(InputError, match=r"sweep\.mmm: it has no effect"):
        coralcast.sweep(fit, {"mmm": [27, 28]})


def test_each_site_meets_its_own_climate(tmp_path):
    keys, sites = keys_of(tmp_path), tmp_path / "sites.csv"
    sites.write_text("site,latitude,longitude,mmm\nNorth,-30,153,27\nSouth,-31,153,27.6\n")
    rows = pd.concat(
        simulated_transitions().assign(site=site, plot=1) for site in ("North", "South")
    )

    def fits(**climate):
        own = keys | {"by": ["site"], "sites": str(sites), "climate": keys["climate"] | climate}
        census = census_of(tmp_path, rows, **own)
        return [coralcast.fit(census, "Alpha", at) for at in census.levels("Alpha")]

    own = fits()
    swept = coralcast.sweep(own, {"stress_dhw": 7})
    assert swept.loc[swept["scenario"] == "high", "lambda_s"].nunique() == 2
    for twin in fits(stress_dhw=7):
        assert_same(swept[swept["site"] == twin.levels["site"]], projected(twin))
    with pytest.warns(CoralcastWarning, match="serves every site"):
        coralcast.sweep(own, {"mmm": 27})


def test_in_a_constant_world_survival_scales_the_growth_rate(tmp_path):
    """Survival is in every term of the kernel, so from the stable sizes λₛ is that share of λ."""
    keys = {
        "model": PLAIN_MODEL | {"bins": 20},
        "uncertainty": {"resamples": 0},
        "projection": PLAIN_FUTURE | {"start": "stable", "until": 2027},
    }
    fit = fit_of(tmp_path, simulated_transitions(), **keys)
    rows = coralcast.sweep(fit, {"survival": {"from": 0, "to": 1, "steps": 5}})
    expected = np.linspace(0, 1, 5) * np.linalg.eigvals(fit.kernel().K).real.max()
    assert set(rows["scenario"]) == {"constant"}
    np.testing.assert_allclose(rows[["lambda_s", "cover"]].T, [expected, expected**10], rtol=1e-8)


def test_no_bit_depends_on_the_blocks(usual):
    axes = {
        "survival": [1, 0.8, 0.9],
        "stress_dhw": [7, 4],
        "until": [2025, 2040],
    }
    whole, cut = (coralcast.sweep(usual, axes | {"block_points": size}) for size in (12, 5))
    pd.testing.assert_frame_equal(whole, cut, check_exact=True)


@pytest.mark.parametrize(
    ("axes", "words"),
    [
        ({"fission": [1, 2]}, "Every value of fission in the sweep gives the same"),
        ({"stress_dhw": [4, 200]}, "At stress_dhw 200 in the sweep: .* no year reaches"),
        ({"recruitment": [1, 100]}, "In 2 of the sweep's 4 rows, the median ends above 10 times"),
    ],
)
def test_what_qualifies_a_sweep_is_said(usual, axes, words):
    with pytest.warns(CoralcastWarning, match=words):
        coralcast.sweep(usual, axes)


def test_a_last_year_before_the_start_is_refused(usual):
    with pytest.raises(InputError, match=r"sweep\.until: 2017 is not after the start, 2017"):
        coralcast.sweep(usual, {"until": [2030, 2017]})
