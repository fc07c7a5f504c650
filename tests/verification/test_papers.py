"""The shipped studies against their papers, and against a separate calculation of each."""

import numpy as np
import pytest

from tests.papers import params_of, shipped


def test_precoda_2018():
    (fit,) = shipped("precoda-2018").values()
    (survey,) = fit.table("size_survey").to_dict("records")
    assert survey["colonies"] == 209
    assert survey["settlement"] == pytest.approx(0.0347, rel=0.02)
    assert [survey["lower"], survey["upper"]] == pytest.approx([0.0218, 0.0555], rel=0.03)
    assert fit.table("lambda")["lambda"].item() == pytest.approx(1.164, abs=0.002)

    transforms = fit.table("transforms").set_index("transform")
    assert transforms.loc["box_cox", "power"] == 0.16
    assert transforms.loc["none", "shapiro_p"] < 0.001 < 0.05 < transforms.loc["used", "shapiro_p"]
    (growth,) = fit.table("growth_summary").to_dict("records")
    assert growth["radial_growth_mm"] == pytest.approx(3.6, abs=0.05)
    assert growth["zero_growth_cm2"] == pytest.approx((0.232318 / (1 - 0.908157)) ** 6, rel=1e-4)
    moved = fit.table("perturbation")
    for effect in ("lambda_change", "mean_size_change"):
        assert moved.loc[moved[effect].abs().idxmax(), ["rate", "term"]].tolist() == [
            "growth",
            "size",
        ]


def test_su_2014():
    (fit,) = shipped("su-2014").values()
    params = params_of(fit)
    lines = [
        params[f"{rate}.{term}"]
        for rate in ("growth", "survival")
        for term in ("intercept", "size")
    ]
    assert lines == pytest.approx([0.29015, 0.87374, 0.23339, 2.00970], abs=1e-5)
    assert np.exp(params["growth_spread.intercept"]) == pytest.approx(0.16333, abs=1e-5)
    variants = fit.table("variants")
    assert variants["lambda"].tolist() == pytest.approx([1.0225, 1.0708, 0.9226, 1.103], abs=0.002)
    assert variants["settlement"].tolist() == pytest.approx(
        [0.00148, 0.0051, 0.00148, 0.00218], abs=5e-6
    )

    # Her Figure 5.
    matrix = fit.table("matrix")["value"].to_numpy().reshape(7, 7)
    assert np.diag(matrix) == pytest.approx(
        [0.643, 0.869, 0.964, 0.989, 0.988, 0.944, 0.794], abs=0.003
    )
    assert np.diag(matrix, -1) == pytest.approx([0.216, 0.071, 0.013, 0.001, 0, 0], abs=0.003)
    assert np.diag(matrix, 1) == pytest.approx([0.027, 0, 0.001, 0.009, 0.055, 0.205], abs=0.003)
    assert matrix[0, 2:] == pytest.approx([0.085, 0.269, 0.849, 2.686, 8.494], rel=0.02)

    # Her Figure 6.
    elasticities = fit.table("matrix")["elasticity"].to_numpy().reshape(7, 7)
    assert np.diag(elasticities) == pytest.approx(
        [0.039, 0.131, 0.342, 0.364, 0.043, 0, 0], abs=0.003
    )
    assert np.diag(elasticities, -1) == pytest.approx([0.023, 0.021, 0.012, 0.002, 0, 0], abs=0.003)
    assert elasticities[0, 1:] == pytest.approx([0.002, 0.009, 0.011, 0.001, 0, 0], abs=0.003)


@pytest.mark.parametrize(
    ("place", "growth_rate", "counts"),
    [("At the crest", 1.037, [9, 9, 6]), ("Four metres in", 1.073, [6, 9, 6])],
)
def test_madin_2012(place, growth_rate, counts):
    fit = shipped("madin-2012")[place]
    assert fit.table("lambda")["lambda"].item() == pytest.approx(growth_rate, abs=0.005)
    levels = dict(list(fit.table("acidification").groupby("co2_ppm")))
    assert [len(rows) for rows in levels.values()] == [12] * 4
    assert [rows["aragonite"].iloc[0] for rows in levels.values()] == pytest.approx(
        [4.38, 3.78, 3.07, 2.59], abs=0.005
    )
    assert levels[380]["lambda"].tolist() == pytest.approx([growth_rate] * 12, abs=0.005)
    shrinking = [(levels[ppm]["lambda"] < 1).sum() for ppm in (560, 750)]
    assert [*shrinking, (levels[750]["cover"] < 0.5).sum()] == pytest.approx(counts, abs=1)


@pytest.mark.parametrize(
    ("coral", "baseline", "untuned", "mean_cm2", "reached"),
    [("Branching", 1.11, 1.42, 6322, [True, True, False]), ("Massive", 1.08, 1.06, 39, [True] * 3)],
)
def test_pisapia_2020(coral, baseline, untuned, mean_cm2, reached):
    variant = {"untuned": {"recruitment": {"method": "given"}}}
    fit = shipped("pisapia-2020", variants=variant)[coral]
    assert fit.table("lambda")[["lambda", "basis"]].iloc[0].tolist() == [
        pytest.approx(baseline),
        "calibrated",
    ]
    assert fit.table("variants")["lambda"][1] == pytest.approx(untuned, abs=0.005)

    changes = fit.table("target_changes")
    assert changes["rate"].tolist() == ["survival", "growth", "recruitment"]
    assert changes["reached"].tolist() == reached
    assert changes["lambda"][reached].tolist() == pytest.approx([0.98] * sum(reached))
    assert changes["mean_before_cm2"][0] == pytest.approx(mean_cm2, rel=0.02)
    assert (changes["mean_cm2"] > changes["mean_before_cm2"]).tolist() == [False, False, True]
