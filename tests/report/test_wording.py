import math

import pytest

from coralcast.report.wording import (
    Estimate,
    difference,
    growth_rate,
    number,
    p_value,
    percent,
    relative_cover,
)


@pytest.mark.parametrize(
    ("written", "value", "text"),
    [
        (number, 0.012345, "0.0123"),
        (number, 12345.6, "12,346"),
        (number, -1.5, "−1.5"),
        (number, 3.21e-12, "3.2×10⁻¹²"),
        (number, math.inf, "∞"),
        (number, math.nan, "–"),
        (growth_rate, 0.87654, "0.877"),
        (growth_rate, 0.99996, "0.99996"),
        (growth_rate, 1.0, "1.000"),
        (difference, 0.0514, "+0.051"),
        (difference, -0.000294, "−0.0003"),
        (difference, 0.0, "0"),
        (p_value, 0.0, "below 0.001"),
        (p_value, math.nan, "–"),
        (percent, 0.0, "0%"),
        (percent, 1e-9, "below 0.1%"),
        (percent, 0.046, "4.6%"),
        (percent, 0.996, "99.6%"),
        (percent, 0.99999, "above 99.9%"),
        (relative_cover, 1.5, "150%"),
        (relative_cover, 12.34, "12.3 times"),
    ],
)
def test_rounding_hides_nothing_that_matters(written, value, text):
    assert written(value) == text


@pytest.mark.parametrize(
    ("lower", "upper", "direction"),
    [
        (0.8, 0.99, "down"),
        (1.01, math.inf, "up"),
        (0.8, 1.0, "unclear"),
        (1.0, 1.2, "unclear"),
        (0.9, 0.9, "no_interval"),
        (math.nan, math.nan, "no_interval"),
    ],
)
def test_a_direction_needs_the_whole_interval(lower, upper, direction):
    assert Estimate(lower, lower, upper).direction == direction
