"""From NetCDF files to DHW, through a study."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from coralcast import InputError
from tests.climate.netcdf.writing import SITE, write_run
from tests.climate.simulated import climate_of, noted

YEARS = 60
# Each February is the MMM of 27 °C, and from 2020 it is 0.1 °C warmer every year.
SST = np.tile(24 + 3 * np.cos(2 * np.pi * (np.arange(12) - 1) / 12), YEARS)
SST[1::12] += 0.1 * (np.arange(1985, 1985 + YEARS) - 2020).clip(0)
PAST = 12 * 30
EXPECTED = {year: 0.435 * (year - 2020) * (year >= 2030) for year in range(2015, 2045)}


def write_model(folder, sst=SST, cuts=(), units=("degC",), **options):
    edges = sorted({0, PAST, *cuts, len(sst)})
    for at, (first, end) in enumerate(pairwise(edges)):
        write_run(
            folder / f"{options.get('member', '')}{first}.nc",
            sst[first:end],
            start=(1985 + first // 12, first % 12 + 1),
            scenario="historical" if first < PAST else "ssp585",
            unit=units[at % len(units)],
            **options,
        )


def of_files(folder, **keys):
    return climate_of(folder, **{"site": SITE.model_dump(), "sst": "*.nc"} | keys)


def future(climate):
    return climate.table("dhw").query("scenario == 'ssp585'").set_index("year")["dhw_max"].to_dict()


@pytest.mark.parametrize(
    ("grid", "units", "cuts"),
    [("regular", ("degC",), ()), ("curvilinear", ("K", "degC"), (100, 500, 541))],
)
def test_a_known_series_however_it_is_stored(tmp_path, grid, units, cuts):
    write_model(tmp_path, grid=grid, units=units, cuts=cuts)
    assert future(of_files(tmp_path)) == pytest.approx(EXPECTED, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("calendar", "year", "february"),
    [("360_day", 360, 30), ("noleap", 365, 28), ("all_leap", 366, 29)],
)
def test_days_on_a_models_calendar(tmp_path, calendar, year, february):
    sst = np.tile(24 + 3 * np.cos(2 * np.pi * (np.arange(year) - 45) / year), 4)
    start = 2 * year + (30 if calendar == "360_day" else 31)
    sst[start : start + february] = 29
    write_run(tmp_path / "a.nc", sst, start=(2018, 1), daily=True, calendar=calendar)
    assert future(of_files(tmp_path, mmm=27)) == pytest.approx(
        {2019: 0, 2020: 2 * february / 7, 2021: 0}
    )


def test_members_keep_their_own_heatwaves(tmp_path):
    write_model(tmp_path, member="r1")
    write_model(tmp_path, np.tile(SST[:12], YEARS), member="r2")
    climate = of_files(tmp_path)
    assert future(climate) == pytest.approx({year: dhw / 2 for year, dhw in EXPECTED.items()})
    model = climate.table("stress_model")
    assert model[["models", "years", "stress_years"]].to_numpy().tolist() == [[1, 30, 7.5]]
    assert climate.table("stress_onset")["first_year"].fillna(0).tolist() == [2030, 0]


def test_a_member_with_no_past_of_its_own_borrows_one(tmp_path):
    write_run(tmp_path / "a.nc", SST[:240], start=(1985, 1), scenario="historical", member="r1")
    write_run(tmp_path / "b.nc", SST[240:], start=(2005, 1), member="r2")
    climate = of_files(tmp_path)
    assert future(climate)[2044] == pytest.approx(EXPECTED[2044])
    assert "ssp585 r2" in noted(climate, "joined_to_another_member")


def test_a_missing_decade_and_a_last_half_year_are_left_out_and_named(tmp_path):
    write_model(tmp_path, SST[:-10], cuts=(12 * 35, 12 * 45))
    (tmp_path / f"{12 * 35}.nc").unlink()
    climate = of_files(tmp_path)
    kept = [*range(2015, 2020), *range(2031, 2044)]
    assert future(climate) == pytest.approx({year: EXPECTED[year] for year in kept})
    assert "2020–2030, 2044" in noted(climate, "incomplete_years")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"site": None}, "the study gives no site"),
        ({"site": {"latitude": 153.1, "longitude": -30.3}}, "swapped"),
        ({"site": {"latitude": -30.3, "longitude": 145}}, "on land"),
        ({"sea_within_km": 10}, "sea_within_km"),
        ({"baseline": [1950, 1980]}, "1950–1980 is missing"),
    ],
)
def test_the_usual_mistakes_are_named(tmp_path, keys, message):
    write_model(tmp_path)
    with pytest.raises(InputError, match=message):
        of_files(tmp_path, **keys)


@pytest.mark.slow
def test_a_swap_that_lands_in_another_sea_is_caught(tmp_path):
    write_model(tmp_path, shift=(68, -131.5))
    aegean = of_files(tmp_path, site={"latitude": 38, "longitude": 22})
    assert "38° N, 22° E" in noted(aegean, "site_may_be_swapped")
    write_model(tmp_path, SST - 21, shift=(-35, -135.5))
    with pytest.raises(InputError, match="swapped"):
        of_files(tmp_path, site={"latitude": -65, "longitude": 18})


@pytest.mark.slow
def test_tables_and_netcdf_files_make_one_ensemble(tmp_path):
    write_model(tmp_path)
    dates = pd.period_range("1985-01", periods=len(SST), freq="M")
    table = pd.DataFrame({"scenario": "ssp585", "model": "other", "date": dates, "sst": SST})
    both = of_files(tmp_path, files={"a.csv": table}, sst=["*.nc", "a.csv"])
    assert both.table("stress_model")["models"].tolist() == [2]
    with pytest.raises(InputError, match="'SSP585' is also written 'ssp585'"):
        of_files(tmp_path, files={"a.csv": table.assign(scenario="SSP585")}, sst=["*.nc", "a.csv"])


def test_a_missing_first_file_is_named(tmp_path):
    write_model(tmp_path, cuts=(PAST + 120,))
    (tmp_path / f"{PAST}.nc").unlink()
    assert "120 months are missing, in 2015–2024" in noted(
        of_files(tmp_path), "gap_after_historical"
    )


def test_a_control_run_is_not_taken_for_the_past(tmp_path):
    write_model(tmp_path)
    write_run(tmp_path / "control.nc", SST - 1, start=(1985, 1), scenario="hist-nat")
    with pytest.raises(InputError, match="hist-nat is a control"):
        of_files(tmp_path)
