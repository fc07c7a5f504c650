import numpy as np
import pandas as pd
import pytest

from coralcast.errors import InputError
from tests.climate.simulated import heat_of, maxima, said, sea, with_sst, without

MONTH = 4.35


def test_a_southern_heatwave_counts_once_in_heat_years_and_twice_in_calendar_years():
    frame = with_sst(sea("2020", "2024-12"), 30.0, "2021-12", "2022-01")
    assert maxima(heat_of(frame, mmm=28)) == pytest.approx(
        {2021: 0, 2022: 4 * MONTH, 2023: 0, 2024: 0}
    )
    assert maxima(heat_of(frame, mmm=28, year="calendar")) == pytest.approx(
        {2020: 0, 2021: 2 * MONTH, 2022: 4 * MONTH, 2023: 0, 2024: 0}
    )


@pytest.mark.parametrize("warmest", [1, 6, 7, 12])
def test_a_heat_year_is_named_for_its_warmest_month(warmest):
    before = str(pd.Period(f"2022-{warmest}", "M") - 1)
    frame = with_sst(sea("2020", "2024-12", warmest=warmest), 30.0, before, f"2022-{warmest:02}")
    heat = heat_of(frame, mmm=28)
    assert {year for year, dhw in maxima(heat).items() if dhw} == {2022}
    assert heat.baselines.iloc[0].tolist() == ["m", 28, (warmest + 5) % 12 + 1, warmest, "given"]


def test_half_summers_at_either_end_are_left_out_and_reported():
    heat = heat_of(sea("2020", "2024-02-29", daily=True), mmm=28)
    assert list(maxima(heat)) == [2021, 2022, 2023]
    assert "2020, 2024" in said(heat, "incomplete_years")


@pytest.mark.parametrize(("year", "as_empty_cells"), [("heat", False), ("calendar", True)])
@pytest.mark.parametrize(("daily", "gap"), [(False, "2022-03"), (True, "2022-03-09")])
def test_a_gap_in_the_warm_season_removes_its_year(year, as_empty_cells, daily, gap):
    frame = sea("2020-08", "2024-07-31", daily=daily)
    frame = with_sst(frame, np.nan, gap) if as_empty_cells else without(frame, gap)
    heat = heat_of(frame, mmm=28, year=year)
    assert list(maxima(heat)) == [2021, 2023, 2024]
    assert "2022" in said(heat, "incomplete_years")


def test_a_gap_outside_the_warm_season_matters_only_in_a_month_that_can_be_hot():
    frame = without(sea("2020-08", "2024-07"), "2022-05")
    assert 2022 in maxima(heat_of(frame, mmm=28))
    assert 2022 not in maxima(heat_of(with_sst(frame, 29.5, "2023-05"), mmm=28))


def test_a_missing_decade_is_reported():
    heat = heat_of(without(sea("2020", "2049-12", warmest=8), "203"), mmm=28)
    assert list(maxima(heat)) == [*range(2020, 2030), *range(2040, 2050)]
    assert "2030–2039" in said(heat, "incomplete_years")


def test_a_first_calendar_year_that_may_have_begun_hot_is_flagged():
    frame = with_sst(sea("2020", "2024-12"), 30.0, "2022-12")
    assert "2020" in said(heat_of(frame, mmm=28, year="calendar"), "dhw_lower_bound")


def test_dhw_runs_across_the_join_with_the_historical_run():
    past = with_sst(sea("2010-08", "2014-12", scenario="Historical"), 30.0, "2014-12")
    hot = with_sst(sea("2015", "2017-07"), 29.0, "2015-01")
    heat = heat_of(past, hot, sea("2015", "2017-07", scenario="mild"), mmm=28)
    assert maxima(heat) == pytest.approx({2015: 3 * MONTH, 2016: 0, 2017: 0})
    assert maxima(heat, "mild") == pytest.approx({2015: 2 * MONTH, 2016: 0, 2017: 0})
    assert list(maxima(heat, "Historical")) == [2011, 2012, 2013, 2014]
    assert not said(heat, "incomplete_years")


def test_a_northern_summer_before_the_join_stays_historical():
    past = sea("2012-02", "2014-12", scenario="historical", warmest=8)
    heat = heat_of(past, sea("2015", "2016-12", warmest=8), mmm=28)
    assert list(maxima(heat, "historical")) == [2012, 2013, 2014]
    assert list(maxima(heat)) == [2015, 2016]


def test_a_scenario_overrides_the_historical_run_that_it_overlaps():
    past = with_sst(sea("2010", "2016-12", scenario="historical"), 31.0, "2016-02")
    heat = heat_of(past, sea("2015", "2017-12"), mmm=28)
    assert maxima(heat)[2016] == 0
    assert "2016" in said(heat, "historical_overlaps_scenario")


def test_a_historical_run_under_another_model_name_is_reported():
    past = sea("2010", "2014-12", scenario="historical", model="other")
    heat = heat_of(past, sea("2015", "2017-12"), mmm=28)
    assert "other" in said(heat, "historical_without_future")


def warming(frame, a_year):
    return frame.assign(sst=frame["sst"] + a_year * (frame["date"].str[:4].astype(int) - 1985))


@pytest.mark.parametrize("daily", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("settings", "years_of_warming"),
    [
        ({}, 3.2857),
        ({"baseline": (1985, 2005)}, 3.2857),
        ({"baseline": (2000, 2019)}, 24.5),
        ({"mmm": "hottest_month_mean"}, 5),
        ({"mmm": "hottest_month_mean", "baseline": (2000, 2010)}, 20),
    ],
)
def test_the_mmm_of_a_steadily_warming_sea(daily, settings, years_of_warming):
    past = warming(sea("1980", "2005-12-31", scenario="historical", daily=daily), 0.02)
    heat = heat_of(past, warming(sea("2006", "2020-12-31", daily=daily), 0.02), **settings)
    assert heat.baselines["mmm_c"].item() == pytest.approx(28 + 0.02 * years_of_warming)
    assert bool(said(heat, "other_baseline")) == ("baseline" in settings)


def test_hottest_month_mean_takes_each_years_own_hottest_month():
    frame = with_sst(sea("1985", "1995-12"), 29.1, "1990-03")
    assert heat_of(frame, mmm="hottest_month_mean").baselines["mmm_c"].item() == pytest.approx(28.1)


def test_each_model_is_measured_against_its_own_baseline():
    cool = with_sst(sea("1985", "2020-12"), 30.0, "2018-02")
    heat = heat_of(cool, cool.assign(model="warm", sst=cool["sst"] + 3))
    assert heat.baselines["mmm_c"].tolist() == pytest.approx([28, 31])
    assert heat.dhw.query("dhw_max > 0")["dhw_max"].tolist() == pytest.approx([2 * MONTH] * 2)


@pytest.mark.parametrize("mmm", ["noaa", "hottest_month_mean"])
def test_missing_baseline_years_are_refused_with_the_remedy(mmm):
    with pytest.raises(InputError, match=r"1985–1986 is missing.*climate\.mmm.*climate\.baseline"):
        heat_of(sea("1987", "2050-12"), mmm=mmm)


def test_doubtful_baselines_are_reported():
    frame = sea("1985", "2020-12")
    assert "lacks 1 of" in said(heat_of(without(frame, "1990-02")), "baseline_has_gaps")
    assert "late" in said(heat_of(frame, sea("2030", "2040", scenario="late")), "baseline_borrowed")
    assert "28.0" in said(heat_of(frame, mmm=25), "mmm_far_from_series")


@pytest.mark.parametrize("day", ["-01", "-16", "-16 12:00:00"])
def test_monthly_means_dated_to_a_day_are_monthly(day):
    frame = with_sst(sea("2020", "2023-12"), 30.0, "2022-02")
    heat = heat_of(frame.assign(date=frame["date"] + day), mmm=28)
    assert maxima(heat)[2022] == pytest.approx(2 * MONTH)


def test_daily_and_monthly_models_are_each_read_in_their_own_way():
    frames = [sea("2020", "2023-12-31", daily=True, model="d"), sea("2020", "2023-12")]
    heat = heat_of(*(with_sst(frame, 30.0, "2022-02") for frame in frames), mmm=28)
    assert heat.dhw.query("year == 2022")["dhw_max"].tolist() == pytest.approx([8, 2 * MONTH])
    assert said(heat, "daily_and_monthly_pooled")


def test_a_calendar_without_leap_days_has_no_gaps():
    frame = without(sea("2019", "2025-12-31", daily=True), "2020-02-29", "2024-02-29")
    heat = heat_of(with_sst(frame, 30.0, "2024-02"), mmm=28)
    assert maxima(heat)[2024] == 8
    assert said(heat, "calendar_without_leap_days")


DAILY = sea("2020", "2023-12-31", daily=True)
MONTHLY = sea("2020", "2023-12")


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        ([DAILY[::7]], "7 days apart"),
        ([DAILY[::2]], "2 days apart"),
        ([MONTHLY[::3]], "days apart"),
        ([MONTHLY[:1]], "only one date"),
        ([DAILY, sea("2024", "2025")], "some dates name a day"),
        ([DAILY[DAILY["date"].str.endswith(("-15", "2021-03-16"))]], "two dates in 2021-03"),
        ([DAILY, sea("2010", "2019-12", scenario="historical")], "daily, and the other monthly"),
        ([DAILY[:200]], "August, September"),
        ([MONTHLY[:12]], "no year has temperatures for the whole"),
        ([MONTHLY.assign(sst=np.nan)], "every temperature is missing"),
    ],
)
def test_unusable_series_are_refused(frames, cause):
    with pytest.raises(InputError, match=cause):
        heat_of(*frames, mmm=28)


def test_order_splitting_and_agreeing_overlaps_change_nothing():
    frame = pd.concat([sea("1985", "2030", model=m, scenario=s) for m in "ab" for s in "xy"])
    frame["sst"] += np.random.default_rng(2).normal(size=len(frame))
    shuffled = frame.sample(frac=1, random_state=3)
    whole, parts = heat_of(frame), heat_of(shuffled[900:], shuffled[:1000])
    pd.testing.assert_frame_equal(parts.dhw, whole.dhw, check_exact=True)
    pd.testing.assert_frame_equal(parts.baselines, whole.baselines, check_exact=True)
    assert said(parts, "repeated_dates")
