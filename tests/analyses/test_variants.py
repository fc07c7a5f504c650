import numpy as np
import pytest

from coralcast.steps import registry
from tests.papers import GIVEN, given_fit
from tests.support import checks, fit_of, simulated_transitions

LIMITS = ["lambda", "lower", "upper"]


def test_a_variant_gives_what_a_study_of_that_model_gives(tmp_path):
    rows, keys = simulated_transitions(), {"uncertainty": {"resamples": 40}}
    changes = {"large_class": 120, "fecundity": {"exponent": 1.2}}
    variants = {"other": changes, "deadly": {"multiply": {"survival": 0.5}}}
    fit = fit_of(tmp_path, rows, model={"bins": 30}, variants=variants, **keys)
    table = fit.table("variants").set_index("variant")[LIMITS]
    alone = fit_of(tmp_path, rows, model={"bins": 30} | changes, **keys)
    assert table.loc["baseline"].tolist() == pytest.approx(
        fit.table("lambda")[LIMITS].iloc[0].tolist()
    )
    assert table.loc["other"].tolist() == pytest.approx(
        alone.table("lambda")[LIMITS].iloc[0].tolist()
    )
    assert table.loc["deadly"].tolist() == pytest.approx((table.loc["baseline"] / 2).tolist())


def test_a_variant_that_the_census_cannot_bear_is_skipped_with_a_warning(tmp_path):
    variants = {"fitted": {"given": {"survival": "none"}}}
    fit = fit_of(tmp_path, simulated_transitions(colonies=5), model=GIVEN, variants=variants)
    assert fit.table("variants")["variant"].tolist() == ["baseline"]
    assert checks(fit.result(registry.compare_variants).notes) == {"variant_skipped"}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"given": {"growth_spread": "none"}}, {"variant_changes_nothing"}),
        ({"multiply": {"growth": 0.999}}, set()),
        ({"mesh": "none", "bins": "none", "class_edges_cm2": [1, 30, 5000]}, {"mesh_bins"}),
    ],
)
def test_a_variant_that_does_nothing_or_rests_on_its_classes_is_flagged(changes, expected):
    assert (
        checks(given_fit(variants={"a": changes}).result(registry.compare_variants).notes)
        == expected
    )


def test_moving_a_parameter_by_one_percent_moves_lambda_by_its_elasticity():
    fit = given_fit()
    moved = fit.table("perturbation").pivot(
        index=["rate", "term"], columns="change", values="lambda_change"
    )
    elasticities = fit.table("sensitivity").set_index(["rate", "term"])["elasticity"][moved.index]
    assert np.ravel(np.diff(moved) / 0.02) == pytest.approx(elasticities.to_numpy(), rel=0.03)
