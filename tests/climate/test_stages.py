import pandas as pd
import pytest
from pydantic import ValidationError

from coralcast.climate.from_study import compute_dhw, fit_stress
from coralcast.errors import InputError
from coralcast.study.climate import SiteClimate
from tests.climate.simulated import said, sea, with_sst


@pytest.fixture
def run(tmp_path):
    def from_text(key, text, **settings):
        (tmp_path / "in.csv").write_text(text)
        climate = SiteClimate(**{key: "in.csv"}, **settings)
        heat = compute_dhw(climate, tmp_path / "study.yaml")
        return heat, fit_stress(heat.dhw, climate, tmp_path / "study.yaml")

    return from_text


SEA = sea("2020", "2025-12")


def test_temperatures_with_no_model_column_reach_a_probability(run):
    frame = with_sst(SEA, 30.0, "2022-02", "2024-02").drop(columns="model")
    heat, stress = run("sst", frame.to_csv(index=False), mmm=28)
    assert heat.dhw["dhw_max"].tolist() == pytest.approx([0, 8.7, 0, 8.7, 0])
    # Two years in five, placed evenly about the middle, give no trend.
    assert stress.table["probability"].to_numpy() == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (with_sst(SEA.assign(sst=SEA["sst"] + 273.15), 26, "2020-03"), "line 4: .* in one unit"),
        (SEA.assign(sst=SEA["sst"] * 1.8 + 32), "line 2: .* looks like Fahrenheit"),
        (SEA.assign(sst=SEA["sst"] - 25), "not anomalies"),
        (SEA.assign(sst=SEA["sst"] - 23), "not anomalies"),
        *[
            (with_sst(SEA, fill, "2020-03"), "line 4: .* leave the cell empty")
            for fill in (-999, -9, 0, 99, 301.2, 1e20)
        ],
        (pd.concat([SEA, SEA[1:2].assign(sst=27)]), "line 74: .* another temperature .* line 3"),
        (SEA.assign(date=SEA["date"].str[:4]), "names no month"),
        (SEA.assign(date=SEA["date"].replace("2020-02", "")), "line 3: column 'date' has no value"),
        (SEA.assign(model=["m", "M"] * 36), "line 3: the model 'M' is also written 'm'"),
        (SEA.assign(model=["\u00e9", "e\u0301"] * 36), "line 3: .* is also written"),
        (SEA.assign(scenario=["ssp", ""] * 36), "line 3: column 'scenario' has no value"),
    ],
)
def test_bad_temperatures_name_their_line(run, frame, message):
    with pytest.raises(InputError, match=message):
        run("sst", frame.to_csv(index=False), mmm=28)


def test_monthly_dates_read_the_wrong_way_round_are_refused(run):
    text = SEA.assign(date="01/" + SEA["date"].str[5:] + "/" + SEA["date"].str[:4]).to_csv(
        index=False
    )
    assert len(run("sst", text, mmm=28, date_order="day_first")[0].dhw) == 5
    with pytest.raises(InputError, match="date_order"):
        run("sst", text, mmm=28, date_order="month_first")


def test_given_dhw_is_sorted_and_its_gaps_are_reported(run):
    heat, _ = run("dhw", "scenario,year,dhw_max\ns,2023,5\ns,2020,1\ns,2021,\n")
    assert heat.dhw[["year", "dhw_max"]].to_numpy().tolist() == [[2020, 1], [2023, 5]]
    assert heat.baselines.empty
    assert "2021–2022" in said(heat, "years_without_dhw")


def test_given_probabilities_are_interpolated_and_held(run):
    heat, stress = run("probability", "scenario,year,probability\ns,2040,1\ns,2020,0.2\n")
    assert heat.dhw.empty
    assert list(heat.dhw) == ["scenario", "model", "member", "year", "dhw_max"]
    rows = stress.table.set_index("year").loc[[2000, 2020, 2025, 2040, 2100]]
    for column in ("probability", "lower", "upper"):
        assert rows[column].tolist() == pytest.approx([0.2, 0.2, 0.4, 1, 1])
    assert rows["basis"].tolist() == ["held", "given", "interpolated", "given", "held"]
    assert stress.nagelkerke_r2 is None


def test_given_limits_are_kept(run):
    _, stress = run("probability", "scenario,year,probability,lower,upper\ns,2020,0.2,0.1,0.5\n")
    assert stress.table.loc[0, ["lower", "upper"]].tolist() == [0.1, 0.5]


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("dhw", "dhw_max\ns,2020,-999", "line 2: '-999'"),
        ("dhw", "dhw_max\ns,2020,9999", "line 2: '9999'"),
        ("dhw", "dhw_max\ns,20,1", "outside the years"),
        ("dhw", "dhw_max\ns,2020.5,1", "not a whole year"),
        ("dhw", "dhw_max\ns,2020,1\ns,2020,2", "line 3: .* another row .* line 2"),
        ("probability", "probability\ns,2020,35", "not from 0 to 1"),
        ("probability", "probability\ns,2020,", "has no value"),
        ("probability", "probability\ns,2020,0.1\ns,2020,0.2", "another row"),
        ("probability", "probability,lower\ns,2020,0.2,0.1", "only one of"),
        ("probability", "probability,lower,upper\ns,2020,0.2,0.3,0.4", "above the probability"),
        ("probability", "probability,lower,upper\ns,2020,0.5,0.3,0.4", "below the probability"),
    ],
)
def test_bad_yearly_values_are_refused(run, key, text, message):
    with pytest.raises(InputError, match=message):
        run(key, f"scenario,year,{text}\n")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "Give one of"),
        ({"sst": "a", "dhw": "b"}, "sst and dhw are given together"),
        ({"dhw": "a", "mmm": 28}, "mmm has no effect"),
        ({"dhw": "a", "year": "calendar"}, "year has no effect"),
        ({"probability": "a", "stress_dhw": 8}, "stress_dhw has no effect"),
        ({"sst": "a", "mmm": 28, "baseline": [1990, 2000]}, "baseline has no effect"),
        ({"sst": "a", "baseline": [2000, 1990]}, "ends before it starts"),
        ({"sst": "a", "baseline": "1990-2000"}, "a first and a last year"),
        ({"sst": "a", "mmm": 301.7}, "in °C"),
        ({"sst": "a", "mmm": "nooa"}, "noaa, hottest_month_mean"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        SiteClimate(**settings)


@pytest.mark.parametrize("settings", [{"dhw": "a"}, {"sst": "a", "baseline": [1990, 2000]}])
@pytest.mark.parametrize("exclude_unset", [False, True])
def test_settings_survive_json(settings, exclude_unset):
    climate = SiteClimate(**settings)
    dumped = climate.model_dump(mode="json", exclude_unset=exclude_unset)
    assert SiteClimate(**dumped) == climate
