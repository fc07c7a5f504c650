"""Resamples on a coarse mesh, against their plain twin on the study's own."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import coralcast
from coralcast.ipm import coarse
from coralcast.ipm.eigen import each_eigen
from coralcast.ipm.mesh import Mesh, Stage
from tests.papers import shipped
from tests.support import census_of, simulated_transitions

CHANCES = pd.DataFrame({"scenario": "s", "year": [2017, 2100], "probability": [0.1, 0.9]})
FEW = {"uncertainty": {"resamples": 60}, "hindcast": False}
OUTPLANT = {"group": "Acropora", "colonies": 30, "size_cm2": 10}
FUTURES = {
    "ceiling": {},
    "substrate": {"cover_percent": 30, "larval_supply": 5},
}


def tables_of(projection):
    """The simulated Acropora splits, and has two environments."""
    keys = FEW | {"projection": {"trajectories": 60, "until": 2070} | projection}
    actions = {"nursery": {"outplant": OUTPLANT, "multiply": {"growth": 1.2}}}
    alone = {"groups": {"Acropora": ["Acropora"]}, "model": {}, "truth": None, "compare_with": {}}
    fit = shipped("solitary-islands", **alone, actions=actions, **keys)
    fit = fit["Acropora"]
    projected = coralcast.project(fit, CHANCES)
    of_kernels = ("lambda", "eigen_analysis", "by_size", "sensitivity", "ltre", "transients")
    of_futures = ("cover", "stochastic_growth", "size_structure", "actions")
    tables = {name: fit.table(name) for name in of_kernels}
    return fit, tables | {name: getattr(projected, name) for name in of_futures}


@pytest.mark.parametrize("future", FUTURES)
def test_estimates_are_the_same_and_limits_move_little_against_their_width(future, monkeypatch):
    fit, quick = tables_of(FUTURES[future])
    assert coarse.fewest_bins(fit.rates.form, fit.draws) <= 100
    monkeypatch.setattr(coarse, "BINS", ())
    plain = tables_of(FUTURES[future])[1]
    for name, column in {
        "lambda": "lambda",
        "by_size": "elasticity",
        "ltre": "contribution",
    }.items():
        np.testing.assert_allclose(quick[name][column], plain[name][column], rtol=1e-7, atol=1e-12)
    assert not quick["cover"].equals(plain["cover"])
    for name, table in plain.items():
        limits = (
            ["lower", "upper"] if "lower" in table else ["elasticity_lower", "elasticity_upper"]
        )
        ours, its = (each[limits].to_numpy(float) for each in (quick[name], table))
        if name == "cover":
            ours, its = np.log(ours), np.log(its)
        np.testing.assert_array_equal(np.isfinite(ours), np.isfinite(its), name)
        ours, its = (each[np.isfinite(its).all(axis=1)] for each in (ours, its))
        moved = np.abs(ours - its).max(axis=1) / np.maximum(its[:, 1] - its[:, 0], 0.01)
        # A limit from 1,000 resamples has a standard error of 2% of the width.
        assert np.median(moved) < 0.02, name
        # A size class's share has hardly any width in the first years, and may move by 0.01.
        assert moved.max() < (1 if name == "size_structure" else 0.1), name
    first = [each["size_structure"].query("year == year.min()") for each in (quick, plain)]
    pd.testing.assert_frame_equal(*first)


def test_anchoring_turns_no_sign_that_every_draw_agrees_on():
    draws = np.array([[1.0, 0.2], [0.05, -0.3], [3.0, 0.7]])
    moved = coarse.anchored(draws, np.array([[0.8, 0.1]]))
    np.testing.assert_allclose(moved, [[0.8, 0.1], [0.04, -0.4], [2.4, 0.6]])


def test_growth_too_narrow_for_a_coarse_mesh_keeps_the_studys_own(tmp_path):
    rows = simulated_transitions()
    noise = np.random.default_rng(1).normal(0.05, 0.02, len(rows))
    rows["size_next"] = rows["size_next"].mask(
        rows["fate"] == "alive", rows["size"] * np.exp(noise)
    )
    fit = coralcast.fit(census_of(tmp_path, rows, **FEW, model={"bins": 200}))
    assert coarse.fewest_bins(fit.rates.form, fit.draws) is None


@pytest.mark.parametrize("factor", [0.8, 1.1, 1.5])
def test_a_good_year_moves_coarse_sizes_and_does_not_spread_them(factor):
    stage = Stage.from_mesh(Mesh((0.0, 8.0), 200)).coarsened(32)
    counts = norm.pdf(stage.sizes, 3.5, 0.8)
    (moved,) = stage.resized(counts[None], np.array([factor]))
    assert moved.min() >= 0
    assert moved.sum() == pytest.approx(counts.sum())
    assert moved @ stage.area_cm2 == pytest.approx(factor * counts @ stage.area_cm2, rel=1e-6)
    # Sharing between two bins alone would add 0.02.
    assert np.cov(stage.sizes, aweights=moved, ddof=0) == pytest.approx(0.8**2, abs=0.002)


def test_the_adjustment_for_a_long_interval_is_that_on_the_finer_mesh(tmp_path, monkeypatch):
    rows = simulated_transitions().assign(date_next=lambda rows: rows["date"] + 4)

    def draws():
        fit = coralcast.fit(census_of(tmp_path, rows, **FEW))
        assert fit.rates.sources["normal"]["recruitment.settlement"] == "adjusted"
        return pd.DataFrame(fit.draws.values["normal"])

    quick = draws()
    monkeypatch.setattr(coarse, "BINS", ())
    plain = draws()
    assert not quick.equals(plain)
    assert ((quick - plain).abs().mean() <= 0.01 * plain.std()).all()


def test_small_matrices_have_numpys_eigenvalues_whatever_their_structure():
    dense = np.random.default_rng(1).random((30, 3, 3))
    periodic, reducible = np.roll(np.diag([2.0, 1, 0.3]), 1, axis=0), np.diag([0.5, 0.9, 0.899])
    matrices = [*dense, periodic, reducible, np.tril(dense[0]), np.zeros((3, 3)), dense[1] * 1e-40]
    for matrix, found in zip(matrices, each_eigen(matrices), strict=True):
        largest = np.abs(np.linalg.eigvals(matrix)).max()
        assert found.value == pytest.approx(largest, rel=1e-9, abs=0)
        np.testing.assert_allclose(matrix @ found.right, largest * found.right, atol=1e-9 * largest)
        np.testing.assert_allclose(found.left @ matrix, largest * found.left, atol=1e-9 * largest)
