"""Environments from observed temperatures, and labels held against them."""

import pandas as pd
import pytest

import coralcast
from tests.climate.simulated import measured, with_sst, without
from tests.support import simulated_transitions, study_of

VISITS = ["2015-10-01", "2016-10-05", "2017-09-20", "2018-10-01"]
# February 2017 is 2 °C over the MMM for 28 days: 8 °C-weeks.
SEEN = with_sst(measured("2014-08", "2019-07-31"), 30.0, "2017-02")


def read(folder, environments="observed", seen=SEEN, visits=VISITS, **climate):
    rows = pd.concat(
        simulated_transitions(seed)
        .drop(columns="colony", errors="ignore")
        .assign(date=visits[seed], date_next=visits[seed + 1])
        for seed in range(len(visits) - 1)
    )
    seen.to_csv(folder / "seen.csv", index=False)
    climate = {"observed": str(folder / "seen.csv"), "mmm": 28} | climate
    return coralcast.read_census(study_of(folder, rows, environments=environments, climate=climate))


def stress_years(census):
    return sorted(set(census.transitions.query("environment == 'stress'")["year"]))


def said(census, check):
    return " ".join(census.issues.loc[census.issues["check"] == check, "message"])


def test_an_interval_goes_by_the_heat_between_its_visits(tmp_path):
    census = read(tmp_path)
    assert census.heat[["visit", "environment", "dhw_max"]].to_numpy().tolist() == [
        ["2015-10-01", "normal", 0],
        ["2016-10-05", "stress", 8],
        ["2017-09-20", "normal", 0],
    ]
    labelled = read(tmp_path, {"stress": {"years": [2016]}})
    pd.testing.assert_frame_equal(census.transitions, labelled.transitions)
    assert not said(labelled, "label_disagrees_with_heat")


def test_labels_that_the_observed_heat_contradicts_are_named(tmp_path):
    message = said(read(tmp_path, {"stress": {"years": [2017]}}), "label_disagrees_with_heat")
    assert "normal, but the observed DHW reached" in message
    assert "2016-10-05 to 2017-09-20 (DHW 8)" in message
    assert "2017-09-20 to 2018-10-01 (DHW 0)" in message


def test_a_visit_as_a_heatwave_fades_makes_both_intervals_stress_and_says_so(tmp_path):
    census = read(tmp_path, visits=["2015-03-10", "2016-03-10", "2017-03-10", "2018-03-10"])
    assert stress_years(census) == [2016, 2017]
    assert "2017-03-10 to 2018-03-10." in said(census, "visit_during_heatwave")
    assert "2016-03" not in said(census, "visit_during_heatwave")


def test_bare_years_are_flagged(tmp_path):
    census = read(tmp_path, visits=[2015, 2016, 2017, 2018])
    assert stress_years(census) == [2017]
    assert "1 January" in said(census, "visit_dates_assumed")


def test_gaps_that_cannot_change_the_answer_are_passed_over(tmp_path):
    census = read(tmp_path, seen=without(SEEN, "2016-07", "2017-01", "2018-02-03"))
    assert stress_years(census) == [2016]
    assert not said(census, "heat_in_doubt")


def test_a_short_gap_beside_a_near_miss_is_flagged(tmp_path):
    seen = without(with_sst(SEEN, 30.0, "2018-02-1"), "2018-02-0")
    assert "2017-09-20 to 2018-10-01" in said(read(tmp_path, seen=seen), "heat_in_doubt")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seen": without(SEEN, "2016-02")}, "bears on 2015-10-01 to 2016-10-05, so"),
        ({"seen": SEEN[SEEN["date"] < "2018"]}, "bears on 2017-09-20 to 2018-10-01, so"),
        ({"visits": ["2016-10-01", "2017-10-01", "2030-10-01"]}, "to 2030-10-01, so"),
        ({"stress_dhw": 9}, "no interval met 9 .* the most was 8"),
        ({"mmm": 26}, "every interval met 4"),
        ({"observed": [], "sst": "seen.csv"}, "there are no observations"),
        ({"environments": "thermometer"}, "Write `observed`"),
    ],
)
def test_what_the_observed_heat_cannot_settle_is_refused(tmp_path, changes, message):
    with pytest.raises(coralcast.InputError, match=message):
        read(tmp_path, **changes)
