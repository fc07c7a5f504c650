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
