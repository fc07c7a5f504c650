import numpy as np
import pytest

from coralcast.climate.dhw import degree_heating_weeks
from coralcast.errors import InputError


@pytest.mark.parametrize("threshold", [0.0, 1.0])
@pytest.mark.parametrize(("monthly", "window", "weeks"), [(False, 84, 1 / 7), (True, 3, 4.35)])
def test_matches_a_plain_loop_in_whole_hundredths(threshold, monthly, window, weeks):
    hundredths = np.random.default_rng(1).integers(2750, 3050, 400)
    expected = [np.nan] * (window - 1)
    for end in range(window, len(hundredths) + 1):
        excesses = [value - 2859 for value in hundredths[end - window : end]]
        expected.append(sum(e for e in excesses if e >= 100 * threshold) / 100 * weeks)
    dhw = degree_heating_weeks(
        hundredths / 100, 28.59, hotspot_threshold=threshold, monthly=monthly
    )
    np.testing.assert_allclose(dhw, expected, atol=1e-8)


def test_a_day_at_the_threshold_counts_whatever_the_rounding():
    from_kelvin = 302.74 - 273.15
    assert degree_heating_weeks([from_kelvin] * 84, 28.59)[-1] == 12
    assert degree_heating_weeks([16.06] * 84, 15.06)[-1] == 12
    assert degree_heating_weeks([29.58] * 84, 28.59)[-1] == 0


def test_four_weeks_exactly_is_not_just_under_four():
    assert degree_heating_weeks([20.0] * 64 + [29.4] * 20, 28.0)[-1] == 4


def test_a_gap_makes_every_window_that_holds_it_unknown():
    sst = np.full(300, 20.0)
    sst[100] = np.nan
    unknown = np.flatnonzero(np.isnan(degree_heating_weeks(sst, 28.0)))
    assert list(unknown) == [*range(83), *range(100, 184)]


@pytest.mark.parametrize(("sst", "mmm"), [(301.0, 28), (84.0, 28), (-999.0, 28), (28.0, 301)])
def test_refuses_what_is_not_celsius(sst, mmm):
    with pytest.raises(InputError, match="not a sea temperature in °C"):
        degree_heating_weeks([sst], mmm)
