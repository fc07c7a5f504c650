import pytest

from tests.report.made_up import CLIMATE, NAN, Page, compared, growth_rate, heat, note, projected


def findings(rows, **keys):
    return Page(rows, **keys).text["findings"]


@pytest.mark.parametrize(
    ("rate", "sentence"),
    [
        ((0.8, 0.7, 0.9), "0.800 (95% interval 0.700 to 0.900). The population declines."),
        ((1.2, 1.1, 1.3), "1.200 (95% interval 1.100 to 1.300). The population grows."),
        ((0.9, 0.8, 1.1), "0.900 (95% interval 0.800 to 1.100). The data cannot tell"),
        ((0.9, NAN, NAN), "0.900. With no interval"),
        ((0.0, 0.0, 0.0), "0.000. No colony lives"),
    ],
)
def test_growth_is_judged_by_its_interval(rate, sentence):
    assert f"In normal years, λ is {sentence}" in findings({"lambda": [growth_rate("A", *rate)]})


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


def test_cover_leads_where_lambda_describes_only_survivors():
    rates = [growth_rate("A", 1.0, 0.9, 1.1), growth_rate("B", 0.8, 0.7, 0.9)]
    notes = [note("survivors_only", "Nothing adds colonies.", "B")]
    text = findings({"lambda": rates, "notes": notes, **projected("AB")})
    assert text.index("B: cover in 2022") < text.index("B: growth rate")
    assert "describes only the survivors" in text
    assert "declines" not in text


def test_an_environment_with_recruits_keeps_its_verdict():
    rows = {
        "lambda": [growth_rate("A", 1.2, 1.1, 1.3), growth_rate("A", 0.6, 0.5, 0.7, "stress")],
        "notes": [note("survivors_only", "Nothing adds colonies.", "A", environment="stress")],
    }
    text = findings(rows)
    assert "1.300). The population grows." in text
    assert "0.700). Nothing adds colonies" in text


def test_many_groups_are_summed_up():
    rates = [growth_rate(f"G{n}", n / 10, n / 10 - 0.15, n / 10 + 0.15) for n in range(2, 13)]
    text = findings({"lambda": rates, **projected([row["group"] for row in rates])})
    assert "cover falls in 11 groups" in text
    assert "Declining: 7 of 11 groups, from G2 at 0.200" in text
    assert "Could be growing or declining: 3 of 11 groups" in text
    assert "Growing: 1 of 11 groups, G12 at 1.200" in text


def test_heat_is_quoted_for_the_last_year_with_data():
    text = findings(heat(["hot"]), census=None, climate=CLIMATE)
    assert "Under hot, the chance in 2021 is 40% (95% interval 20% to 60%)." in text


def test_assumptions_stand_beside_the_findings():
    given = {"group": "A", "rate": "recruitment", "term": "settlement", "source": "given"}
    text = findings(
        {"lambda": [growth_rate("A", 1, 0.9, 1.1)], "parameters": [given], **projected(["A"])},
        environments={"stress": {"like": "normal", "multiply": {"survival": 0.5}}},
        projection={"trajectories": 1},
    )
    assert "stress years are assumed" in text
    assert "what the study gives of recruitment" in text
    assert "only 1 trajectory" in text


def test_a_few_groups_are_named_and_scenarios_that_agree_are_joined():
    text = findings(projected("AB", scenarios=["cool", "hot"]))
    assert "Under cool and hot, cover falls in A and B." in text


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
