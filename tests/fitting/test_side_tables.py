"""Tables beside the census that can be read, and would still give a wrong number."""

import numpy as np
import pytest

import coralcast
from tests.papers import STORMS, given_fit, saved
from tests.support import checks

SPEEDS = np.linspace(3, 5, 12)


def with_speeds(folder, **columns):
    threshold = {"file": saved(folder, "speeds.csv", **columns)}
    return given_fit({"storms": STORMS | {"threshold": threshold, "substrate_mn_m2": 0.29}})


def test_calm_years_that_push_the_gumbel_below_zero_are_warned_of(tmp_path):
    assert "thresholds_below_zero" not in checks(with_speeds(tmp_path, speed=SPEEDS).rates.notes)
    calm = with_speeds(tmp_path, speed=[*SPEEDS, 0.3])
    assert "thresholds_below_zero" in checks(calm.rates.notes)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"year": [*range(2000, 2006)] * 2}, "line 8: this year already has a speed"),
        ({"date": [f"2020-{month:02}-01" for month in range(1, 13)]}, "line 4: this year already"),
        ({"taxon": ["A", "B"] * 6}, "not sorted by taxon"),
    ],
)
def test_speeds_that_are_not_one_places_yearly_fastest_are_refused(tmp_path, columns, message):
    with pytest.raises(coralcast.InputError, match=message):
        with_speeds(tmp_path, speed=SPEEDS, **columns)


def test_two_seasons_storms_may_fall_in_one_year(tmp_path):
    dates = ["2001-01-20", *(f"{year}-12-20" for year in range(2001, 2012))]
    dated, plain = (with_speeds(tmp_path, speed=SPEEDS, **own) for own in ({"date": dates}, {}))
    assert dated.rates.parameters == plain.rates.parameters


def test_a_survey_of_counts_by_size_is_refused(tmp_path):
    path = saved(tmp_path, "s.csv", size=np.geomspace(10, 1000, 12), Count=range(12, 0, -1))
    with pytest.raises(coralcast.InputError, match="'Count' looks like a number of colonies"):
        given_fit({"recruitment": {"method": "size_structure", "file": path, "size_cm2": 4}})
