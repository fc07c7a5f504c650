"""Real series, against NOAA Coral Reef Watch's own DHW and a separate calculation."""

import numpy as np
import pandas as pd
import pytest

from coralcast.climate.dhw import degree_heating_weeks
from coralcast.climate.from_study import compute_dhw, fit_stress
from coralcast.errors import InputError
from coralcast.study.climate import SiteClimate
from tests.climate.simulated import climate_of


@pytest.fixture
def study(shared):
    return shared / "data" / "study.yaml"


def test_monthly_model_temperatures(study):
    settings = SiteClimate(sst="gbr-cmip5/monthly_sst.csv", mmm=28.59, year="calendar")
    dhw = compute_dhw(settings, study).dhw
    summary = fit_stress(dhw, settings, study).summary
    assert summary["stress_years"].tolist() == [15, 39, 62]
    assert summary["years"].tolist() == [85, 85, 85]
    last = dhw.query("scenario == 'rcp85' and year == 2100")
    assert last["dhw_max"].item() == pytest.approx(45.11, abs=0.005)


def test_probabilities_from_an_ensembles_yearly_dhw(study):
    settings = SiteClimate(dhw="gbr-cmip5/lizard_island_annual_dhw.csv")
    stress = fit_stress(compute_dhw(settings, study).dhw, settings, study)
    in_2050 = stress.table.query("year == 2050")["probability"].tolist()
    assert in_2050 == pytest.approx([0.5537, 0.7110, 0.8390, 0.9375], abs=5e-5)
    assert stress.nagelkerke_r2 == pytest.approx(0.3006, abs=5e-5)


@pytest.mark.parametrize(
    ("name", "keys", "reading", "column", "tolerance"),
    [
        ("lizard_island_daily.csv", {"mmm": 28.59}, {}, "noaa_dhw", 0.005),
        ("florida_keys.txt", {}, {"sep": r"\s+", "skiprows": 21}, "DHW_from_90th_HS>1", 1e-4),
    ],
)
def test_observed_dhw_against_noaas_column(study, tmp_path, name, keys, reading, column, tolerance):
    path = study.parent / "noaa-dhw" / name
    dhw = climate_of(tmp_path, observed=str(path), **keys).table("observed_dhw")["dhw"]
    noaas = pd.read_csv(path, **reading)[column]
    np.testing.assert_allclose(dhw[83:], noaas[83:], atol=tolerance, rtol=0)


def test_two_summers_at_lizard_island(study, tmp_path):
    path = study.parent / "noaa-dhw/lizard_island_daily.csv"
    assert np.nanmax(degree_heating_weeks(pd.read_csv(path)["sst"], 28.59)) == pytest.approx(
        8.99, abs=0.005
    )
    peaks = climate_of(tmp_path, observed=str(path), mmm=28.59).table("dhw")
    assert peaks["year"].tolist() == [2016, 2017]
    assert peaks["dhw_max"].tolist() == pytest.approx([8.63, 8.99], abs=0.005)
    models = str(study.parent / "gbr-cmip5/monthly_sst.csv")
    with pytest.raises(InputError, match="bias: none"):
        climate_of(tmp_path, observed=str(path), sst=models, mmm=28.59)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mmm", "threshold", "mmm_c", "stress_years"),
    [("noaa", 1, 24.057, 8), ("noaa", 0, 24.057, 18), ("hottest_month_mean", 0, 24.301, 11)],
)
def test_both_baselines_on_forty_years(study, tmp_path, mmm, threshold, mmm_c, stress_years):
    path = study.parent / "lord-howe-sst/LHI_sst_locations_timeseries.csv"
    entry = {"path": str(path), "columns": {"sst": "sylphs_hole"}}
    climate = climate_of(
        tmp_path, observed=entry, mmm=mmm, hotspot_threshold=threshold, year="calendar"
    )
    assert climate.table("heat_baselines")["mmm_c"].item() == pytest.approx(mmm_c, abs=5e-4)
    assert (climate.table("dhw")["dhw_max"] >= 4).sum() == stress_years


@pytest.mark.parametrize(
    ("place", "stress_years"), [("maui", [12, 25, 30]), ("solitary_islands", [8, 30, 30])]
)
def test_stress_years_at_the_centurys_end(study, place, stress_years):
    dhw = compute_dhw(SiteClimate(dhw=f"gfdl-cmip5/{place}_annual_dhw.csv"), study).dhw
    hot = dhw[dhw["year"].between(2071, 2100) & (dhw["dhw_max"] >= 4)]
    assert hot.groupby("scenario").size().tolist() == stress_years
