"""A climate for each site."""

import numpy as np
import pandas as pd
import pytest
import yaml

import coralcast
from tests.climate.netcdf.writing import SEA_CELL, seasons, write_run
from tests.climate.simulated import measured, sea, with_sst, with_weather
from tests.levels import at_site, census_by_site, fits_of

SEA = with_weather(sea("2015", "2060-12", mean=24), 1, warming=1)
STRESS = {"stress": {"like": "normal", "multiply": {"survival": 0.5}}}


def written(folder, name, content):
    text = content if isinstance(content, str) else content.to_csv(index=False)
    (folder / name).write_text(text)
    return str(folder / name)


def climate_at(folder, sites="site\nCool\nWarm\n", **climate):
    keys = {"sites": written(folder, "sites.csv", sites), "climate": climate}
    return coralcast.read_climate(
        coralcast.load_study(written(folder, "s.yaml", yaml.safe_dump(keys)))
    )


def projected(folder, warmer):
    both = pd.concat([SEA.assign(site="Cool"), SEA.assign(site="warm", sst=SEA["sst"] + warmer)])
    keys = {
        "sites": written(folder, "sites.csv", "site\nCool\nWarm\n"),
        "climate": {"sst": written(folder, "sst.csv", both), "mmm": 28},
        "environments": STRESS,
        "projection": {"until": 2040, "trajectories": 40, "resample": False},
        "model": {"year_effects": False},
        "uncertainty": {"resamples": 0},
    }
    census = census_by_site(folder, at_site("Cool"), at_site("WARM"), **keys)
    return coralcast.project(list(fits_of(census).values()))


@pytest.mark.slow
def test_only_the_warmer_sites_populations_feel_its_heat(tmp_path):
    alike, unlike = projected(tmp_path, 0), projected(tmp_path, 2)
    cool, warm = (alike.cover[alike.cover["site"] == name]["median"] for name in ("Cool", "Warm"))
    # The same colonies in the same weather.
    assert cool.tolist() == warm.tolist()
    assert unlike.cover["median"][cool.index].tolist() == cool.tolist()
    assert unlike.cover["median"][warm.index].iloc[-1] < 0.01 * warm.iloc[-1]
    ranks = unlike.ranking.set_index("site")
    assert ranks[["heat_rank", "cover_rank"]].to_numpy().tolist() == [[1, 1], [2, 2]]
    assert ranks["stress_share"]["Warm"] > ranks["stress_share"]["Cool"] + 0.5


def test_each_site_has_its_cell_from_one_reading_of_the_file(tmp_path, monkeypatch):
    from coralcast.climate import cmip as extraction

    read, plain = [], extraction.read_at_sites
    monkeypatch.setattr(extraction, "read_at_sites", lambda *given: read.append(1) or plain(*given))
    path = write_run(tmp_path / "a.nc", seasons(600))
    north, east = SEA_CELL
    sites = f"site,latitude,longitude,mmm\nNear,{north},{east},26\nFar,{north},{east + 1},\n"
    climate = climate_at(tmp_path, sites, sst=str(path), mmm=27)
    assert len(read) == 1
    means = climate.table("temperatures").pivot(index="year", columns="site", values="sst_c")
    # The simulated sea is 0.5 °C cooler with each half degree.
    np.testing.assert_allclose(means["Near"] - means["Far"], 1, atol=1e-3)
    baselines = climate.table("heat_baselines")
    assert baselines.set_index("site")["mmm_c"].to_dict() == {"Far": 27, "Near": 26}
    assert climate.table("notes")["check"].tolist().count("monthly_temperatures") == 1


DAYS = {"Cool": measured("2021-05", "2023-01-31")}
DAYS["Warm"] = with_sst(DAYS["Cool"], 30.0, "2022-02")


@pytest.mark.parametrize("form", ["a column a site", "a column of sites", "a file a site"])
def test_each_site_has_its_observations(tmp_path, form):
    if form == "a file a site":
        for name, days in DAYS.items():
            written(tmp_path, f"at {name}.csv", days)
        observed = "at {site}.csv"
    elif form == "a column a site":
        columns = {name: days["sst"] for name, days in DAYS.items()}
        observed = written(tmp_path, "seen.csv", DAYS["Cool"][["date"]].assign(**columns))
    else:
        rows = pd.concat(days.assign(site=name) for name, days in DAYS.items())
        observed = written(tmp_path, "seen.csv", rows)
    dhw = climate_at(tmp_path, observed=observed, mmm=28).table("dhw")
    assert dhw.groupby("site")["dhw_max"].max().to_dict() == {"Cool": 0, "Warm": 8}


@pytest.mark.slow
def test_each_sites_census_is_sorted_by_its_own_observations(tmp_path):
    rows = pd.concat(days.assign(site=name) for name, days in DAYS.items())
    observed = written(tmp_path, "seen.csv", rows)
    written(tmp_path, "sites.csv", "site\nCool\nWarm\n")
    rows = [at_site(name).assign(date="2021-10-01") for name in DAYS]
    keys = {"sites": str(tmp_path / "sites.csv"), "environments": "observed"}
    climate = {"observed": str(tmp_path / observed), "mmm": 28}
    heat = census_by_site(tmp_path, *rows, climate=climate, **keys).heat
    assert heat[["site", "environment"]].to_numpy().tolist() == [
        ["Cool", "normal"],
        ["Warm", "stress"],
    ]


@pytest.mark.parametrize(
    ("sites", "names", "message"),
    [
        ("site\nCool\nWarm\n", ["Cool"], "no file has rows for the site 'Warm'"),
        ("site\nCool\nWarm\n", ["Cool", "Wram"], "'Wram' is not in .* Did you mean 'Warm'"),
        ("site\nCool\ncool\n", ["Cool"], "line 3: the site 'cool' has a row already"),
        ("site,MMM (°C)\nCool,28\n", ["Cool"], "looks like mmm"),
        ("site,latitude,longitude\nCool,145,-14\n", ["Cool"], "line 2: .* swapped"),
    ],
)
def test_sites_that_do_not_match_are_refused(tmp_path, sites, names, message):
    sst = written(tmp_path, "sst.csv", pd.concat(SEA.assign(site=name) for name in names))
    with pytest.raises(coralcast.InputError, match=message):
        climate_at(tmp_path, sites, sst=sst, mmm=28)


def test_the_census_must_go_by_the_same_sites(tmp_path):
    sites = written(tmp_path, "sites.csv", "site\nNorth\n")
    with pytest.raises(coralcast.InputError, match=r"'Norht' is not in .* Did you mean 'North'"):
        census_by_site(tmp_path, at_site("North"), at_site("Norht"), sites=sites)
    with pytest.raises(coralcast.InputError, match=r"Add `by: \[site\]`"):
        census_by_site(tmp_path, at_site("North"), sites=sites, by=[])
