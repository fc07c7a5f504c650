"""The figures and tables on λ: other sources, thresholds, the LTRE, AIC and sensitivities."""

import math

import pytest

from coralcast.names import PopulationName
from coralcast.report import growth_figures, large_class_figures, ltre_figures
from coralcast.report.gallery import Gallery
from tests.report.made_up import NAN, Page, growth_rate, results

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


def test_only_matched_sources_are_drawn_and_all_are_in_view():
    (drawing,) = growth_figures.growth_rates(results(COMPARED))
    marks = [line.get_xydata().tolist() for line in drawing.axes.lines[-2:]]
    assert marks == [[[0.85, 0]], [[1.4, 0], [0.75, 1]]]
    assert drawing.axes.get_xlim()[1] > 1.4
    assert list(drawing.legend) == ["normal", "published λ", "true λ"]


@pytest.mark.parametrize(("used", "words"), [(100, "use 100 cm²"), (math.inf, "no large class")])
def test_no_large_class_is_a_level_beside_the_thresholds(used, words):
    trials = [
        growth_rate("A", value) | {"threshold_cm2": size, "used": size == used}
        for size, value in {100: 0.9, 300: 0.8, math.inf: 0.7}.items()
    ]
    study = results({"large_class": trials, "lambda": trials[:1]})
    (drawing,) = large_class_figures.thresholds(study)
    assert [list(line.get_ydata()) for line in drawing.axes.lines[:2]] == [[0.9, 0.8], [0.7, 0.7]]
    assert words in drawing.caption


def test_the_ltre_leaves_out_only_what_is_zero_throughout():
    rows = [
        contribution("survival", "size", -0.19, -0.3, -0.1),
        contribution("growth", "size", 0, 0, 0),
        contribution("fission", "intercept", 0, -0.1, 0.1),
        contribution("pieces", "size", 0),
    ]
    study = results({"ltre": rows, "ltre_by_rate": rows, "ltre_total": [TOTAL]})
    (rates,), (parameters,) = ltre_figures.by_rate(study), ltre_figures.by_parameter(study)
    assert [label.get_text() for label in rates.axes.get_yticklabels()] == ["survival", "fission"]
    assert parameters.axes.get_yticklabels()[0].get_text() == "survival: slope"
    assert [bar.get_width() for bar in rates.axes.patches] == [-0.19, 0]
    assert "add up to −0.190, a gap of −0.010" in rates.caption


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
