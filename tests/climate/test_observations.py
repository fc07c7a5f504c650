import numpy as np
import pandas as pd
import pytest

from coralcast import InputError
from tests.climate.simulated import climate_of, measured, noted, sea, with_sst, without

# February 2022 is 2 °C over an MMM of 28 for 28 days: 8 °C-weeks.
DAYS = with_sst(measured("2020-08", "2023-07-31"), 30.0, "2022-02")
PEAKS = {2021: 0, 2022: 8, 2023: 0}
SITE = {"latitude": -14.67, "longitude": 145.45}


def observed(folder, content, entry=(), **keys):
    file = {"path": "seen.csv", **dict(entry)}
    return climate_of(folder, {"seen.csv": content}, observed=file, **{"mmm": 28} | keys)


def peaks(climate):
    dhw = climate.table("dhw")
    assert set(dhw["scenario"]) == set(dhw["model"]) == {"observed"}
    return dict(zip(dhw["year"], dhw["dhw_max"], strict=True))


def erddap(*pixels):
    rows = (
        f"{day}T12:00:00Z,{latitude},{longitude},{sst + warmer}\n".replace("nan", "NaN")
        for day, sst in DAYS.to_numpy()
        for latitude, longitude, warmer in pixels
    )
    header = "time,latitude,longitude,CRW_SST\nUTC,degrees_north,degrees_east,Celsius\n"
    return header + "".join(rows)


def readings():
    """Four a day, which swing about the day's mean."""
    rows = DAYS.loc[DAYS.index.repeat(4)].reset_index(drop=True)
    hours, swings = np.tile([[0, 6, 12, 18], [-1, 0, 1, 0]], len(DAYS))
    return pd.DataFrame(
        {
            "when": pd.to_datetime(rows["date"]) + pd.to_timedelta(hours, "h"),
            "sst": rows["sst"] + swings,
        }
    )


def hobo():
    header = '"#","Date Time, GMT+10:00","Temp, °F (LGR S/N: 1)","Intensity, Lux","Stopped"\n'
    rows = (
        f"{number},{when:%m/%d/%y %I:%M:%S %p},{sst * 1.8 + 32:.4f},27.5,\n"
        for number, (when, sst) in enumerate(readings().to_numpy(), start=1)
    )
    return '"Plot Title: reef"\n' + header + "".join(rows)


def in_parts():
    dates = pd.to_datetime(DAYS["date"]).dt
    return pd.DataFrame({"Year": dates.year, "Month": dates.month, "Day": dates.day, "v": DAYS.sst})


FORMS = {
    "plain": lambda: DAYS,
    "any names": lambda: DAYS.set_axis(["Jour", "Lagune"], axis=1),
    "beside others": lambda: DAYS.rename(columns={"sst": "Water temp"}).assign(
        air_temp=20, depth=8, sst_anomaly=0.5
    ),
    "kelvin": lambda: DAYS.assign(sst=DAYS["sst"] + 273.15),
    "under a preamble": lambda: (
        "Serial,42\nReef,North\n" + DAYS.rename(columns={"sst": "T (°C)"}).to_csv(index=False)
    ),
    "date in parts": in_parts,
    "date and time apart": lambda: readings().assign(
        date=lambda rows: rows["when"].dt.date, time=lambda rows: rows["when"].dt.time
    )[["date", "time", "sst"]],
    "erddap": lambda: erddap((-14.675, 145.475, 0)),
    "erddap's nearest sea pixel": lambda: erddap(
        (-14.675, 145.425, np.nan), (-14.675, 145.525, 0), (-14.675, 145.575, 1)
    ),
    "erddap with a unit of 1": lambda: (
        erddap((-14.675, 145.475, 0))
        .replace("\n", ",0\n")
        .replace("SST,0", "SST,CRW_BAA")
        .replace("Celsius,0", "Celsius,1")
    ),
    "beside the air": lambda: DAYS.set_axis(["date", "Tsea"], axis=1).assign(**{"Tair (°C)": 24}),
    "at a depth": lambda: DAYS.set_axis(["date", "Temp at 5 m depth"], axis=1).assign(tide=1.2),
    "moved a little": lambda: DAYS.assign(lat=-14.67 + 1e-4 * (DAYS["date"] > "2022"), lon=145.45),
    "hobo": hobo,
    "hobo without its empty cells": lambda: hobo().replace(",\n", "\n")[:-1] + ",Logged\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_known_dhw(tmp_path, form):
    climate = observed(tmp_path, FORMS[form](), site=SITE)
    assert peaks(climate) == pytest.approx(PEAKS, abs=1e-3)
    assert climate.table("observed_dhw")["date"].tolist() == DAYS["date"].tolist()
    assert set(climate.table("notes")["severity"]) <= {"info"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (DAYS.set_axis(["date", "north"], axis=1).assign(south=25), "'north', 'south'.*columns"),
        (DAYS[["sst"]], "no column looks like the dates"),
        (DAYS.assign(sst=DAYS["sst"] * 1.8 + 32), "looks like Fahrenheit"),
        (with_sst(DAYS, -999, "2020-08-03"), "line 4: '-999"),
        (pd.concat([DAYS, DAYS.assign(sst=25)]), "another temperature for this time.*keep"),
        (erddap((-14.675, 145.425, np.nan)), "pixel on land"),
        (erddap((-14.675, 145.425, 0), (-14.675, 145.475, 1)), "2 places.*site"),
        (in_parts().replace({"Day": {30: 31}}), "not a day of that month"),
        (DAYS[::7], "7 days apart"),
        (DAYS.set_axis(["date", "mean"], axis=1).assign(max_temp=31), "'mean', 'max_temp'"),
        (DAYS.set_axis(["date", "max_temp"], axis=1), "each day's extreme"),
        (readings().assign(depth=[2, 20] * 2 * len(DAYS)), "several thermometers.*depth: .2."),
    ],
    ids=range(12),
)
def test_what_is_in_doubt_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        observed(tmp_path, content)


def test_a_column_and_a_depth_can_be_chosen(tmp_path):
    rows = pd.concat([DAYS.assign(depth=3), DAYS.assign(depth=20, sst=22)])
    rows = rows.rename(columns={"sst": "north"}).assign(south=25)
    entry = {"columns": {"sst": "north"}, "keep": {"depth": 3}}
    assert peaks(observed(tmp_path, rows, entry)) == PEAKS


def test_gaps_are_measured_and_never_read_as_cool(tmp_path):
    climate = observed(tmp_path, without(DAYS, "2021-07", "2022-02-1"))
    assert climate.table("observed_gaps").to_numpy().tolist() == [
        ["2021-07-01", "2021-07-31", 31, 0, "days"],
        ["2022-02-10", "2022-02-19", 10, 10, "days"],
    ]
    assert "41 of their 1,095 days" in noted(climate, "observed_gaps")
    assert list(peaks(climate)) == [2021, 2023]
    dhw = climate.table("observed_dhw").set_index("date")["dhw"]
    assert dhw["2022-02-09"] == pytest.approx(18 / 7)
    assert dhw["2022-02-10":"2022-05-13"].isna().all()


def test_loggers_may_relieve_each_other_but_not_disagree(tmp_path):
    rows = readings()
    change = rows["when"] < "2022-02-10 09:00"
    files = {"a.csv": rows[change], "b.csv": rows[~change]}
    assert peaks(climate_of(tmp_path, files, observed="?.csv", mmm=28)) == pytest.approx(PEAKS)
    with pytest.raises(InputError, match=r"c\.csv, line 2: .* another temperature .* a\.csv"):
        climate_of(tmp_path, {"c.csv": rows.assign(sst=26.5)}, observed="?.csv", mmm=28)


def test_a_day_with_one_of_its_four_readings_is_a_gap(tmp_path):
    rows = readings()
    climate = observed(tmp_path, rows[~rows["when"].between("2021-07-04", "2021-07-04 13:00")])
    assert climate.table("observed_gaps")["first"].tolist() == ["2021-07-04"]


def test_observations_of_another_place_are_flagged(tmp_path):
    climate = observed(tmp_path, erddap((14.67, 145.45, 0)), site=SITE)
    # 29.34° of latitude, at 111.195 km a degree.
    assert "3,262 km" in noted(climate, "observations_far_from_site")


def test_short_observations_need_an_mmm_unless_the_models_can_do_without(tmp_path):
    with pytest.raises(InputError, match=r"needs 1985–2012.*observed_mmm"):
        observed(tmp_path, DAYS, mmm="noaa")
    (tmp_path / "model.csv").write_text(sea("1985", "2040-12", mean=27).to_csv(index=False))
    keys = {"mmm": "noaa", "sst": "model.csv", "bias": "none"}
    assert "1985–2012" in noted(observed(tmp_path, DAYS, **keys), "no_observed_dhw")
    baselines = observed(tmp_path, DAYS, observed_mmm=28, **keys).table("heat_baselines")
    assert baselines["mmm_c"].tolist() == pytest.approx([28, 30])


STATION = """Name:
A simulated station

Polygon Middle Longitude:
145.4500

Polygon Middle Latitude:
-14.6700

Averaged Maximum Monthly Mean:
27.0000

YYYY MM DD SST_MIN SST_MAX SST@90th_HS SSTA@90th_HS 90th_HS>0 DHW_from_90th_HS>1 BAA_7day_max
""" + "".join(
    f"{day.replace('-', ' ')} 20 31 {sst} 0.1 {max(sst - 28, 0):9.4f} 0 0\n"
    for day, sst in DAYS.to_numpy()
)


def test_a_station_goes_by_its_hotspots_and_not_by_its_mmm(tmp_path):
    assert peaks(observed(tmp_path, STATION, mmm="noaa")) == PEAKS
    assert "27 °C" in noted(observed(tmp_path, STATION, mmm=29), "station_has_own_mmm")
    with pytest.raises(InputError, match=r"line 1108: the row has 7 fields.*cut off"):
        observed(tmp_path, STATION[:-12])


def test_a_logger_in_the_air_is_flagged(tmp_path):
    rows = readings()
    rows.loc[rows["when"] == "2021-11-03 12:00", "sst"] += 9
    assert "2021-11-03." in noted(observed(tmp_path, rows), "large_daily_range")
