import numpy as np
import pandas as pd
import pytest

from coralcast import InputError
from tests.climate.simulated import climate_of, measured, noted, sea, with_weather

SEEN = sea("1985", "2020-12")[["date", "sst"]]
MODEL = pd.concat(
    [
        with_weather(sea("1980", "2014-12", scenario="historical"), 1),
        with_weather(sea("2015", "2060-12", scenario="low"), 2, warming=0.5),
        with_weather(sea("2015", "2060-12", scenario="high"), 3, warming=2),
    ]
)
MONTH = MODEL["date"].str[5:].astype(int)


def corrected(folder, model=MODEL, seen=SEEN, **keys):
    files = {"model.csv": model, "seen.csv": seen}
    return climate_of(folder, files, sst="model.csv", observed="seen.csv", **keys)


def test_a_bias_changes_nothing(tmp_path):
    bias = MONTH / 4 - 1
    plain, biased = corrected(tmp_path), corrected(tmp_path, MODEL.assign(sst=MODEL["sst"] + bias))
    assert plain.table("dhw")["dhw_max"].max() > 10
    for name in ("dhw", "stress_probability", "heat_baselines"):
        pd.testing.assert_frame_equal(biased.table(name), plain.table(name))


def test_one_shift_serves_all_scenarios_and_keeps_their_trend(tmp_path):
    climate = corrected(tmp_path)
    shared = MODEL[MODEL["date"].between("1985", "2021")].groupby("date")["sst"].mean()
    usual = sea("2000", "2000-12")["sst"].to_numpy()
    shifts = usual - shared.groupby(shared.index.str[5:]).mean().to_numpy()
    assert climate.table("bias_correction")["shift_c"].tolist() == pytest.approx(shifts)
    assert set(climate.table("bias_correction")["years"]) == {36}
    years = climate.table("temperatures").query("model == 'm'")
    assert len(years) == 35 + 2 * 46
    np.testing.assert_allclose(years["corrected_c"] - years["sst_c"], shifts.mean())
    assert climate.table("heat_baselines")["mmm_c"].tolist() == pytest.approx([28, 28])


@pytest.mark.slow
def test_fifteen_shared_years_are_needed(tmp_path):
    assert len(corrected(tmp_path, seen=SEEN[SEEN["date"] > "2006"], mmm=28).table("dhw"))
    short = SEEN[SEEN["date"] >= "2006-02"]
    with pytest.raises(InputError, match=r"model m: it shares 179 months.*`bias: none`"):
        corrected(tmp_path, seen=short, mmm=28)
    alone = climate_of(tmp_path, sst="model.csv").table("stress_probability")
    as_it_is = corrected(tmp_path, seen=short, bias="none").table("stress_probability")
    pd.testing.assert_frame_equal(as_it_is, alone)


def test_an_uncorrected_model_against_the_observed_mmm_is_flagged(tmp_path):
    warm = corrected(tmp_path, MODEL.assign(sst=MODEL["sst"] + 1), bias="none")
    assert "°C warmer than the observations" in noted(warm, "bias_not_corrected")
    assert not noted(corrected(tmp_path, bias="none"), "bias_not_corrected")


def test_a_correction_does_not_hide_the_wrong_hemisphere(tmp_path):
    with pytest.raises(InputError, match="sign of the site's latitude"):
        corrected(tmp_path, seen=measured("1985", "2001-12-31", warmest=8), mmm=28)
