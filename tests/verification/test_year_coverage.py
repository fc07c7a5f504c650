"""A few of the censuses of `make verify`, on simulated reefs whose years differ."""

import pandas as pd
import pytest
from scipy import stats

from tests.verification.years import HARMED, UNHARMED, Reef, limits_of, tells_scenarios_apart

pytestmark = pytest.mark.slow


def test_limits_hold_the_truth_only_with_year_effects():
    def held(**model):
        found = pd.DataFrame(limits_of(Reef(), seed, model=model) for seed in range(20))
        return found[["λ held", "cover held"]].sum()

    # Limits that hold the truth 92% of the time fall below this once in a hundred times.
    fewest = stats.binom.ppf(0.01, 20, 0.92)
    assert held().min() >= fewest
    assert held(year_effects=False).max() < fewest


def test_scenarios_differ_where_heat_harms_and_not_where_it_does_nothing():
    assert [HARMED.growth_rate(), HARMED.growth_rate(HARMED.heat)] == pytest.approx(
        [0.8, 0.3], abs=0.02
    )
    assert sum(tells_scenarios_apart(HARMED, seed) for seed in range(5)) >= 3
    assert sum(tells_scenarios_apart(UNHARMED, seed) for seed in range(5)) <= 1
