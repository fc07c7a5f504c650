"""Real series, against NOAA Coral Reef Watch's own DHW and a separate calculation."""

import numpy as np
import pandas as pd
import pytest

from coralcast.climate.dhw import accumulated, counted_heat, degree_heating_weeks
from coralcast.climate.stages import compute_dhw, fit_stress
from coralcast.study.climate import ClimateSettings


@pytest.fixture
def study(shared):
    return shared / "data" / "study.yaml"


def test_monthly_model_temperatures(study):
    settings = ClimateSettings(sst="gbr-cmip5/monthly_sst.csv", mmm=28.59, year="calendar")
    dhw = compute_dhw(settings, study).dhw
    summary = fit_stress(dhw, settings, study).summary
    assert summary["stress_years"].tolist() == [15, 39, 62]
    assert summary["years"].tolist() == [85, 85, 85]
    last = dhw.query("scenario == 'rcp85' and year == 2100")
    assert last["dhw_max"].item() == pytest.approx(45.11, abs=0.005)


def test_probabilities_from_an_ensembles_yearly_dhw(study):
    settings = ClimateSettings(dhw="gbr-cmip5/lizard_island_annual_dhw.csv")
    stress = fit_stress(compute_dhw(settings, study).dhw, settings, study)
    in_2050 = stress.table.query("year == 2050")["probability"].tolist()
    assert in_2050 == pytest.approx([0.5537, 0.7110, 0.8390, 0.9375], abs=5e-5)
    assert stress.nagelkerke_r2 == pytest.approx(0.3006, abs=5e-5)


def test_daily_dhw_against_noaas_column(study):
    path = "noaa-dhw/lizard_island_daily.csv"
    days = pd.read_csv(study.parent / path)
    dhw = degree_heating_weeks(days["sst"], 28.59)
    np.testing.assert_allclose(dhw[83:], days["noaa_dhw"][83:], atol=0.005, rtol=0)
    settings = ClimateSettings(sst={"path": path, "set": {"scenario": "seen"}}, mmm=28.59)
    peaks = compute_dhw(settings, study).dhw
    assert peaks["year"].tolist() == [2016, 2017]
    assert peaks["dhw_max"].tolist() == pytest.approx([8.63, 8.99], abs=0.005)


def test_summed_hotspots_against_a_noaa_station(study):
    days = pd.read_csv(study.parent / "noaa-dhw/florida_keys.txt", sep=r"\s+", skiprows=21)
    dhw = accumulated(counted_heat(days["90th_HS>0"].to_numpy(), 1.0), monthly=False)
    np.testing.assert_allclose(dhw[83:], days["DHW_from_90th_HS>1"][83:], atol=1e-4, rtol=0)


@pytest.mark.parametrize(
    ("mmm", "threshold", "mmm_c", "stress_years"),
    [("noaa", 1, 24.057, 8), ("noaa", 0, 24.057, 18), ("hottest_month_mean", 0, 24.301, 11)],
)
def test_both_baselines_on_forty_years_of_days(study, mmm, threshold, mmm_c, stress_years):
    entry = {
        "path": "lord-howe-sst/LHI_sst_locations_timeseries.csv",
        "columns": {"sst": "sylphs_hole"},
        "set": {"scenario": "seen"},
    }
    settings = ClimateSettings(sst=entry, mmm=mmm, hotspot_threshold=threshold, year="calendar")
    heat = compute_dhw(settings, study)
    assert heat.baselines["mmm_c"].item() == pytest.approx(mmm_c, abs=5e-4)
    assert (heat.dhw["dhw_max"] >= 4).sum() == stress_years
