"""The figures and tables on λ: other sources, thresholds, the LTRE, AIC and sensitivities."""

import pytest

from coralcast.names import PopulationName
from coralcast.report.gallery import Gallery
from tests.report.made_up import NAN, Page, growth_rate

TOTAL = {"group": "A", "difference": -0.2, "lower": -0.3, "upper": -0.1}
TOTAL |= {"contributions": -0.19, "gap": -0.01}


def other(source, group, value, environment="normal"):
    return {"source": source, "group": group, "environment": environment, "lambda": value}


def contribution(rate, term, value, lower=NAN, upper=NAN):
    labels = {"group": "A", "rate": rate, "term": term}
    return labels | {"contribution": value, "lower": lower, "upper": upper}


def of_group(**rows):
    return Page(rows, galleries=[Gallery((), PopulationName("A"))]).text["fits"]


COMPARED = {
    "lambda": [growth_rate("A", 0.9, 0.8, 0.95), growth_rate("B", 0.7, 0.6, 0.8)],
    "lambda_comparison": [
        other("published", "A", 0.85),
        other("true", "A", 1.4),
        other("true", "B", 0.75),
        other("true", "A", 0.3, "storm"),
        other("true", "Others", 0.2),
    ],
}


def test_other_sources_stand_beside_the_fitted_lambda():
    text = Page(COMPARED).text["growth-rates"]
    assert "A, normal 0.900 0.800 to 0.950 0.850 1.400†" in text
    assert "B, normal 0.700 0.600 to 0.800 – 0.750" in text
    assert "no fitted λ for them: A in storm (true)." in text
    assert "not among this study's groups: Others." in text


def test_a_comparison_with_nothing_fitted_is_not_lost():
    page = Page({"lambda_comparison": [other("true", "A", 0.9)]}, groups={"A": ["Acropora"]})
    assert "A in normal (true)" in page.text["growth-rates"]


@pytest.mark.parametrize("term", ["power", "size"])
def test_the_ltre_has_its_totals_and_warns_of_rescaled_survival(term):
    rows = {"ltre_total": [TOTAL], "ltre": [contribution("survival", term, -0.19)]}
    text = Page(rows).text["effects-of-stress"]
    assert "A −0.200 −0.300 to −0.100 −0.190 −0.010" in text
    assert ("was rescaled" in text) == (term == "power")


def test_rejected_candidates_are_listed_with_their_reason():
    tried = {"group": "A", "rate": "survival", "observations": 79, "shape": "one_line"}
    tried |= {"quadratic": False, "random_effects": "", "firth": False, "rejected": ""}
    candidates = [
        tried | {"parameters": 2, "aic": 93.38, "delta_aic": 0, "chosen": True},
        tried | {"random_effects": "site", "rejected": "the data separate", "chosen": False},
    ]
    text = of_group(model_choice=candidates)
    assert "one line 2 93.4 0.0 chosen one line, random site – – – rejected, as the data" in text


def test_sensitivities_lead_with_whole_rates():
    row = {"group": "A", "environment": "normal", "rate": "survival"}
    row |= {"sensitivity": 0.5, "sensitivity_lower": 0.4, "sensitivity_upper": 0.6}
    row |= {"elasticity": 0.2, "elasticity_lower": 0.1, "elasticity_upper": 0.3}
    text = of_group(sensitivity=[row | {"term": "size"}, row | {"term": "multiplier"}])
    assert "survival: as a whole 0.5 0.4 to 0.6 0.2 0.1 to 0.3 survival: slope" in text


@pytest.mark.parametrize("whole_colonies", [False, True])
def test_projected_variants_stand_together_under_each_scenario(whole_colonies):
    outcome = {"group": "A", "lambda_s": 0.9, "lower": 0.8, "upper": 0.95, "risk": 0.25}
    outcome |= {"cover": 0.5, "cover_lower": 0.2, "cover_upper": 0.7, "extinction": 0.05}
    rows = {
        "variants": [growth_rate("A", 0.9) | {"variant": "baseline"}],
        "variant_projections": [
            outcome | {"variant": variant, "scenario": scenario}
            for variant in ("baseline", "large")
            for scenario in ("cool", "hot")
        ],
    }
    text = Page(rows, projection={"whole_colonies": whole_colonies}).text["variants"]
    last = "25% 5.0%" if whole_colonies else "25%"
    assert f"A cool baseline 0.900 0.800 to 0.950 50% 20% to 70% {last} A cool large" in text


@pytest.mark.parametrize(
    ("at", "words"),
    [
        ({}, "average the rates over Depth and Treatment, as in the last census's colonies."),
        ({"depth": "10"}, "take Depth at 10, and average the rates over Treatment,"),
        ({"Depth": "10", "Treatment": "heated"}, "take Depth at 10 and Treatment at heated."),
    ],
)
def test_the_methods_give_each_formula_and_where_its_covariates_are_taken(at, words):
    model = {"terms": {"survival": "size + Depth", "growth": "size * Treatment"}}
    page = Page({"lambda": [growth_rate("A", 0.9)]}, model=model, projection={"at": at})
    assert "Survival has the formula size + Depth" in page.text["methods"]
    assert f"Kernels, λ and projections {words}" in page.text["methods"]
