import pytest

from coralcast.report.given_account import given_in_words
from coralcast.study.model import ModelSettings
from coralcast.study.size_words import AREA


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"growth_spread": {"factor": 0.5}}, "Fitted spread of growth × 0.5"),
        ({"survival": {"intercept": 0, "size": 2, "factor": 0.99}}, "Survival × 0.99"),
        ({"growth": {"sd": 0.2}}, "Spread of growth"),
    ],
)
def test_the_account_says_what_part_of_a_rate_is_given(given, words):
    said = list(given_in_words(ModelSettings(given=given), AREA))
    assert said == [f"{words}: no source named."]
