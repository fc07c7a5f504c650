import pytest

from tests.report.made_up import CLIMATE, NAN, Page, compared, growth_rate, heat, projected


def findings(rows, **keys):
    return Page(rows, **keys).text["findings"]


@pytest.mark.parametrize(
    ("cover", "sentence"),
    [
        ((0.5, 0.25, 0.75), "cover falls to 50% (95% interval 25% to 75%)."),
        ((3, 2, 4), "cover rises to 3 times (95% interval 2 times to 4 times)."),
        ((0.5, 0.25, 1.5), "cover could rise or fall. The median is 50%"),
        ((0.5, 0.5, 0.5), "cover is 50%."),
        ((1e-6, 1e-8, 1e-4), "below 0.1% (95% interval also below 0.1%)."),
    ],
)
def test_cover_is_judged_by_its_interval(cover, sentence):
    assert sentence in findings({"lambda": [growth_rate("A", 1)], **projected(["A"], *cover)})


def test_the_weather_alone_bears_out_no_claim():
    rows = {"lambda": [growth_rate(name, 1) for name in "AB"], **projected("AB")}
    text = findings(rows, projection={"resample": False})
    assert "falls" not in text
    assert "leave out the uncertainty of the vital rates" in text


def test_heat_is_quoted_for_the_last_year_with_data():
    text = findings(heat(["hot"]), census=None, climate=CLIMATE)
    assert "Under hot, the chance in 2021 is 40% (95% interval 20% to 60%)." in text


def test_assumptions_stand_beside_the_findings():
    given = {"group": "A", "rate": "recruitment", "term": "settlement", "source": "given"}
    text = Page(
        {"lambda": [growth_rate("A", 1, 0.9, 1.1)], "parameters": [given], **projected(["A"])},
        environments={"stress": {"like": "normal", "multiply": {"survival": 0.5}}},
        projection={"trajectories": 1},
    ).text
    assert "stress years are assumed" in text["answer"]
    assert "what the study gives of recruitment" in text["answer"]
    assert "only 1 trajectory" in text["findings"]


def test_scenarios_differ_only_where_the_whole_interval_says_so():
    differences = [
        compared("A", -0.05, -0.08, -0.01, "warm"),
        compared("A", -0.1, -0.2, -0.03),
        compared("A", -0.3, -0.5, 0.01, "hot", "warm"),
        compared("B", -0.1, -0.2, 0.01),
    ]
    rows = projected("AB") | {"scenario_differences": differences}
    text = findings(rows)
    assert "A: λₛ is lower under hot than under cool: the difference is −0.100" in text
    assert "Pairs of scenarios that differ: 2 of 3." in text
    assert "no two scenarios apart in λₛ for B." in text
    assert "λₛ" not in findings(rows, projection={"resample": False})


def test_stress_differs_only_where_the_whole_interval_says_so():
    limits = {"A": (-0.2, -0.3, -0.1), "B": (0.05, -0.1, 0.2), "C": (-0.2, NAN, NAN)}
    totals = [
        {"group": group, "difference": value, "lower": lower, "upper": upper}
        for group, (value, lower, upper) in limits.items()
    ]
    text = findings({"heat_effect": totals})
    assert "A: λ is lower in stress years: the difference is −0.200" in text
    assert "In B the estimate of λ is higher under stress" in text
    assert text.endswith("from λ in normal years for B.")
