"""Composition, sizes and the differences between scenarios."""

from tests.report.made_up import NAN, Page, compared, projected

SCENARIOS = ["cool", "hot"]
PROJECTED = projected("AB", scenarios=SCENARIOS)


def shares(year, scenario, **means):
    labels = {"year": year, "scenario": scenario}
    return [labels | {"group": g, "mean": mean, "median": mean / 2} for g, mean in means.items()]


def composition(hot_start=0.5):
    return [
        *shares(2020, "cool", A=0.5, B=0.5),
        *shares(2020, "hot", A=hot_start, B=1 - hot_start),
        *shares(2021, "cool", A=0.6, B=0.4),
        *shares(2022, "cool", A=0.6, B=0.4),
        *shares(2022, "hot", A=0.8, B=0.2),
    ]


def test_composition_tabulates_the_medians():
    rows = PROJECTED | {"composition": composition()}
    assert "2020 2022, cool 2022, hot A 25% 30% 40% B 25% 20% 10%" in Page(rows).text["projections"]


def test_a_start_that_differs_by_scenario_is_shown_for_each():
    text = Page(PROJECTED | {"composition": composition(0.4)}).text["projections"]
    assert "2020, cool 2020, hot 2022, cool" in text


def test_growth_rates_have_their_coefficients_of_variation():
    rates = [row | {"cv": 0.071} for row in PROJECTED["stochastic_growth"]]
    text = Page(PROJECTED | {"stochastic_growth": rates}).text["projections"]
    assert "A 0.900 0.800 to 0.950 CV 7.1%" in text


def test_paired_differences_come_before_the_tests_and_their_caution():
    anova = {"group": "A", "f": 18.24, "df_between": 1, "df_within": 1998, "p": 0.0}
    rows = {"scenario_differences": [compared("A", -0.1, -0.2, -0.05)], "scenario_anova": [anova]}
    text = Page(PROJECTED | rows).text["scenarios-compared"]
    in_order = [
        "hot − cool −0.100 −0.200 to −0.050 90%",
        "only reflect how many trajectories were run",
        "A 18.2 1 and 1,998 below 0.001",
        "hot − cool A below 0.001",
    ]
    assert sorted(in_order, key=text.index) == in_order


def test_one_trajectory_has_no_test_and_no_finding():
    anova = {"group": "A", "f": NAN, "df_between": 1, "df_within": 0, "p": NAN}
    rows = {"scenario_differences": [compared("A", -0.1, -0.1, -0.1)], "scenario_anova": [anova]}
    page = Page(PROJECTED | rows)
    assert "no test where the trajectories do not vary" in page.text["scenarios-compared"]
    assert "λₛ" not in page.text["findings"]
