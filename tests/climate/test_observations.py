import numpy as np
import pandas as pd
import pytest

from coralcast import InputError
from tests.climate.netcdf.writing import write_run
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


USUAL_FORMS = ("plain", "any names", "date in parts", "erddap's nearest sea pixel", "hobo")


@pytest.mark.parametrize(
    "form",
    [form if form in USUAL_FORMS else pytest.param(form, marks=pytest.mark.slow) for form in FORMS],
)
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


@pytest.mark.parametrize(("days", "expected"), [(1, PEAKS), (5, PEAKS), (6, {2021: 0, 2023: 0})])
def test_the_days_of_a_logger_swap_keep_their_heat_and_their_year(tmp_path, days, expected):
    lost = [f"2022-02-{day}" for day in range(10, 10 + days)]
    climate = observed(tmp_path, without(DAYS, *lost))
    assert peaks(climate) == expected
    assert climate.table("observed_gaps")["missing"].tolist() == [days]
    assert ("bridged" in noted(climate, "observed_gaps")) == (2022 in expected)
    curve = climate.table("observed_dhw").set_index("date")
    assert curve.loc[lost, "sst_c"].isna().all()
    assert curve.loc["2022-02-28", "dhw"] == pytest.approx(expected.get(2022, np.nan), nan_ok=True)


def test_a_bridge_is_the_line_between_the_ends_of_its_gap(tmp_path):
    warming = with_sst(DAYS, 32.0, "2022-02-2")
    climate = observed(tmp_path, without(warming, "2022-02-17", "2022-02-18", "2022-02-19"))
    assert peaks(climate)[2022] == pytest.approx((16 * 2 + 2.5 + 3 + 3.5 + 9 * 4) / 7)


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


@pytest.mark.slow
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


def respelled(spelling, days=DAYS):
    return days.assign(date=pd.to_datetime(days["date"]).dt.strftime(spelling))


def day_numbers(origin, days=DAYS):
    return days.assign(date=(pd.to_datetime(days["date"]) - pd.Timestamp(origin)).dt.days)


def untimed():
    """Two of each day's readings are alike, and both count."""
    rows = DAYS.loc[DAYS.index.repeat(3)]
    return rows.assign(sst=rows["sst"] + np.tile([-0.5, -0.5, 1], len(DAYS)))


def buoy():
    rows = (
        f"{day.replace('-', ' ')} {hour} 50 999 1013.2  24.1 {water}\n"
        for day, sst in DAYS.to_numpy()
        for hour, water in (("00", sst - 0.5), ("06", "999.0"), ("12", sst + 0.5), ("18", "MM"))
    )
    header = "#YY  MM DD hh mm WDIR   PRES  ATMP  WTMP\n#yr  mo dy hr mn degT    hPa  degC  degC\n"
    return header + "".join(rows)


def with_dhw(days=DAYS):
    hotspots = (days["sst"] - 28).where(days["sst"] >= 29, 0)
    return days.assign(CRW_DHW=hotspots.rolling(84, min_periods=1).sum() / 7)


AS_THEY_COME = {
    "year first": lambda: respelled("%y/%m/%d %H:%M:%S"),
    "year first, newest first": lambda: respelled("%y-%m-%d")[::-1],
    "day first": lambda: respelled("%d/%m/%y"),
    "Excel's numbers": lambda: day_numbers("1899-12-30"),
    "no times": untimed,
    "buoy": buoy,
    "three decimals, semicolons": lambda: DAYS.to_csv(index=False, sep=";", float_format="%.3f"),
    "three decimals after a comma": lambda: DAYS.to_csv(
        index=False, sep=";", decimal=",", float_format="%.3f"
    ),
    "counter": lambda: DAYS.rename(columns={"sst": "Temp"}).assign(Scan=np.arange(len(DAYS)) + 1),
    "beside its DHW": lambda: with_dhw().assign(CRW_DHW=-999),
    **{
        name: lambda name=name: DAYS.set_axis(["date", name], axis=1).assign(AirTemp=24, airtemp=24)
        for name in ("Bonaire", "Windward", "Maxwell")
    },
}


@pytest.mark.parametrize("form", AS_THEY_COME)
def test_files_as_they_come_give_the_known_dhw(tmp_path, form):
    assert peaks(observed(tmp_path, AS_THEY_COME[form]())) == pytest.approx(PEAKS)


def test_rs_day_numbers_are_read_or_doubted(tmp_path):
    earlier = with_sst(measured("2016-08", "2018-07-31"), 30.0, "2018-02")
    assert peaks(observed(tmp_path, day_numbers("1970", earlier))) == {2017: 0, 2018: 8}
    with pytest.raises(InputError, match=r"line 2: .* R's day number or Excel's.*2020-08-01.*1950"):
        observed(tmp_path, day_numbers("1970"))


@pytest.mark.parametrize("key", ["observed", "sst"])
def test_decimal_commas_between_commas_are_refused(tmp_path, key):
    rows = "".join(f"{day},{sst:.2f}\n".replace(".", ",") for day, sst in DAYS.to_numpy())
    entry = {"path": "a.csv", "set": {"scenario": "ssp"} if key == "sst" else {}}
    with pytest.raises(InputError, match="line 2: the row has 3 fields but the header has 2"):
        climate_of(tmp_path, {"a.csv": "date,sst\n" + rows}, mmm=28, **{key: entry})
    with pytest.raises(InputError, match="no header"):
        climate_of(tmp_path, {"a.csv": rows}, mmm=28, **{key: entry})


def test_a_models_table_is_read_as_observations_are(tmp_path):
    entry = {"path": "a.csv", "set": {"scenario": "ssp"}}
    climate = climate_of(tmp_path, {"a.csv": in_parts()}, mmm=28, sst=entry)
    assert climate.table("dhw").set_index("year")["dhw_max"].to_dict() == PEAKS


def test_readings_with_no_times_are_not_pooled_across_places(tmp_path):
    with pytest.raises(InputError, match=r"several thermometers.*'zone'"):
        observed(tmp_path, untimed().assign(zone=["flat", "crest", "slope"] * len(DAYS)))


@pytest.mark.parametrize(
    ("first", "last", "lacking", "expected"),
    [
        ("2021-11-01", "2022-05-31", (), {2022: 8}),
        ("2021-08-01", "2022-07-31", ("2021-09", "2022-06"), {2022: 8}),
        ("2021-08-01", "2022-07-31", ("2022-02",), {}),
        ("2021-08-01", "2022-01-31", (), {}),
        ("2022-05-01", "2022-11-30", (), {}),
        ("2022-02-03", "2022-02-20", (), {}),
    ],
    ids=["a summer", "cool gaps", "a hot gap", "half a summer", "a winter", "some days"],
)
def test_part_of_a_year_gives_its_peak_or_none(tmp_path, first, last, lacking, expected):
    rows = without(DAYS[DAYS["date"].between(first, last)], "none", *lacking)
    climate = observed(tmp_path, rows)
    if expected:
        assert peaks(climate) == expected
    else:
        assert "2022" in noted(climate, "incomplete_years")
        with pytest.raises(InputError, match="no such table"):
            climate.table("dhw")
    assert climate.table("observed_dhw")["date"].iloc[[0, -1]].tolist() == [first, last]


@pytest.mark.parametrize("columns", [["date", "CRW_DHW"], ["date", "sst", "CRW_DHW"]])
def test_a_tables_own_dhw_serves_where_none_can_be_computed(tmp_path, columns):
    rows = with_dhw()[columns]
    climate = observed(tmp_path, rows, mmm="noaa")
    assert peaks(climate) == pytest.approx(PEAKS)
    assert climate.table("observed_dhw")["dhw"].tolist() == pytest.approx(rows["CRW_DHW"].tolist())
    assert list(peaks(observed(tmp_path, without(rows, "2022-03"), mmm="noaa"))) == [2021, 2023]
    swapped = observed(tmp_path, without(rows, "2022-02-10"), mmm="noaa")
    assert peaks(swapped) == pytest.approx(PEAKS)


def test_a_satellites_netcdf_files_may_hold_one_day_or_many(tmp_path):
    options = {"daily": True, "model": None, "scenario": None, "member": None, "bounds": False}
    sst = DAYS["sst"].to_numpy()
    write_run(tmp_path / "a.nc", sst[:-31], start=(2020, 8), variable="analysed_sst", **options)
    write_run(tmp_path / "b.nc", sst[-31:-30], start=(2023, 7), variable="sst", unit="K", **options)
    site = {"latitude": -30.3, "longitude": 153.143}
    climate = climate_of(tmp_path, observed="*.nc", mmm=28, site=site)
    assert peaks(climate) == pytest.approx(PEAKS)
    assert climate.table("observed_dhw")["date"].iloc[-1] == "2023-07-01"
    with pytest.raises(InputError, match=r"a\.nc.*no place for the site"):
        climate_of(tmp_path, observed="*.nc", mmm=28)
    write_run(tmp_path / "a.nc", sst - 273.15, start=(2020, 8), **options)
    with pytest.raises(InputError, match=r"about -2\d\d.*'degC'.*kelvin"):
        climate_of(tmp_path, observed="a.nc", mmm=28, site=site)
