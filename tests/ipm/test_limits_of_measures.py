"""Each measure where its formula breaks down, on matrices small enough to work by hand."""

import numpy as np
import pytest

import coralcast

NONE = np.zeros((2, 2))


def analysed(staying, splitting=NONE, recruits=NONE, **keys):
    parts = (np.array(each, float) for each in (staying, splitting, recruits))
    return coralcast.analyse(coralcast.Kernel(*parts, np.ones(len(staying)), **keys))


@pytest.mark.parametrize("excess", [0, 1e-15, -1e-13, 1e-10, -1e-8, 2e-6, -1e-5])
def test_replacement_time_is_the_mean_age_of_parents_in_a_level_population(excess):
    # Half reach adulthood at age 1 and then last 5 years, so parents' mean age is 1 + 5.
    found = analysed([[0, 0], [0.5, 0.8]], recruits=[[0, 0.4 * (1 + excess)], [0, 0]])
    assert found.replacement_time == pytest.approx(6, rel=1e-3)
    if abs(excess) < 1e-9:
        assert found.doubling_time == found.halving_time == np.inf


def test_life_expectancy_follows_one_piece():
    # Of every 10 colonies, 5 stay whole and 3 split.
    whole, splits = 0.5 * np.eye(2), 0.3 * np.eye(2)
    assert analysed(whole, 2 * splits).life_expectancy == pytest.approx([5, 5])
    assert analysed(whole, 4 * splits, pieces=4).life_expectancy == pytest.approx([5, 5])
    assert np.isnan(analysed(whole, 4 * splits).mean_life_expectancy)


def test_an_immortal_state_makes_endless_only_what_leads_to_it():
    staying, none = np.array([[0.5, 0, 0], [0, 0.5, 0], [0, 0.1, 1]]), np.zeros((3, 3))
    found = analysed(staying, none, np.diag([0.3, 0, 0]))
    assert found.life_expectancy == pytest.approx([2, np.inf, np.inf])
    assert found.net_reproductive_rate == pytest.approx(0.6)
    assert found.equilibrium_cover_cm2(np.array([1.0, 0, 0])) == pytest.approx(2)
    assert found.equilibrium_cover_cm2(np.array([0, 1.0, 0])) == np.inf


def test_recruits_that_never_breed_replace_nobody():
    found = analysed(np.diag([0.5, 0.8]), recruits=[[0, 0.4], [0, 0]])
    assert found.growth_rate == pytest.approx(0.8)
    assert (found.net_reproductive_rate, found.replacement_time) == (0, np.inf)


def test_a_kernel_of_one_state_is_settled_at_once():
    found = analysed([[0.5]], [[0]], [[0.25]])
    assert (found.damping_ratio, found.net_reproductive_rate) == (np.inf, pytest.approx(0.5))
