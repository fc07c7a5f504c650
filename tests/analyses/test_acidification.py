import numpy as np
import pytest

import coralcast
from tests.papers import STORMS, given_fit
from tests.support import growth_rate

LIZARD_CURVE = [-0.0036, 0.2139, -0.0016]
ONE = {"co2_ppm": [560], "responses": ["intermediate"]}


def at_560(model, **keys):
    table = given_fit(model, acidification=ONE | keys).table("acidification")
    return table.query("co2_ppm == 560").set_index(["gives_up", "substrate"])


def test_each_scenario_is_a_model_with_slower_growth_and_scaled_thresholds():
    rows = at_560({"storms": STORMS}, skeleton_times_stronger=2)
    # Ω is 3.07 at 560 ppm and 3.78 today.
    share = (25.6 * 3.0744 - 31.8) / (25.6 * 3.78 - 31.8)
    weaker = np.exp(2.24 * 1.8 * (share - 1))
    for scenario, (growth, strength) in {
        ("growth", "holds"): (share, 1),
        ("growth", "weakens"): (share, weaker),
        ("density", "holds"): (1, 2 * weaker),
        ("density", "weakens"): (1, weaker),
    }.items():
        for column, storms in {"lambda": 1.065, "lambda_most_storms": 1.11}.items():
            threshold = {k: v * strength / storms**2 for k, v in STORMS["threshold"].items()}
            slower = {"normal": {"multiply": {"growth": growth}}}
            twin = given_fit({"storms": STORMS | {"threshold": threshold}}, environments=slower)
            assert rows.loc[scenario, column] == pytest.approx(growth_rate(twin), abs=1e-4)


def test_storms_may_gain_one_share_and_not_a_range():
    rows = at_560({"storms": STORMS}, stronger_storms={"by": 0.1})
    assert rows["storms"].tolist() == pytest.approx([1.1] * 4)


def test_with_no_storms_only_growth_suffers():
    rows = at_560({})
    assert rows.index.tolist() == [("growth", "holds")]
    assert rows["cover"].item() < 1
    assert rows["lambda"].item() < growth_rate(given_fit())


def test_the_curve_from_wind_to_water_is_refused_beyond_its_peak():
    keys = {"stronger_storms": {"wind_to_water": LIZARD_CURVE}}
    with pytest.raises(coralcast.InputError, match=r"3\.93 m/s.*peaks at 3\.18"):
        at_560({"storms": STORMS | {"substrate_mn_m2": 0.2912}}, **keys)


def test_below_its_peak_the_curve_gives_the_water_less_than_the_wind_gains():
    # A wind of 10 gives 1.7774 m/s, which is made the median year's speed.
    strength = 1.7774**2 * 1025 * (15.53 - 7.8 * np.log(np.log(2))) / 1e6
    keys = {"stronger_storms": {"wind_to_water": LIZARD_CURVE}}
    rows = at_560({"storms": STORMS | {"substrate_mn_m2": strength}}, **keys)
    assert rows["storms"].iloc[0] == pytest.approx(np.polyval(LIZARD_CURVE, 10.65) / 1.7774)


def test_a_level_beyond_a_responses_range_is_refused():
    with pytest.raises(coralcast.InputError, match="no calcification at 3000 ppm"):
        at_560({}, co2_ppm=[3000], warming_per_doubling_c=0)
