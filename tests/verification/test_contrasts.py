import pytest

from tests.verification.contrasts import holds_zero


@pytest.mark.long
def test_sites_that_do_not_differ_are_seldom_told_apart():
    # At 95%, fewer than 25 of 30 come about three times in a thousand.
    assert sum(holds_zero(seed, {"resamples": 60}, bins=20) for seed in range(30)) >= 25
