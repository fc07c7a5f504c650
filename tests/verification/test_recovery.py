"""The fits against known truth, and the kernel against whole colonies. `make verify` runs more."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from coralcast.analyses.simulation import simulate_census, true_model
from coralcast.ipm.kernel import build_kernel
from coralcast.projection.colonies import Colonies, follow_colonies
from tests.support import fit_of, growth_rate
from tests.verification.corals import BIAS_CASES, CORALS, errors, true_lambda, truth_of
from tests.verification.intervals import LEAST_COVERAGE, held


@pytest.mark.parametrize(
    "coral",
    [
        pytest.param("steady", marks=pytest.mark.slow),
        pytest.param("prolific", marks=pytest.mark.long),
    ],
)
@pytest.mark.parametrize(("apart", "model", "limit"), BIAS_CASES)
def test_lambda_from_20_000_colonies_against_the_truth(coral, apart, model, limit):
    found = pd.DataFrame(
        errors(truth_of(coral, apart=apart, seed=seed), **model) for seed in (1, 2)
    )
    assert found.mean().abs().max() <= limit


def test_the_prolific_coral_is_prolific():
    assert true_lambda(truth_of("prolific"))["normal"] > 1.2


@pytest.mark.long
@pytest.mark.parametrize("method", ["bootstrap", "jackknife"])
def test_intervals_from_80_colonies_against_the_truth(method):
    uncertainty = {"method": method, "resamples": 80}
    counts = pd.DataFrame(held(seed, uncertainty) for seed in range(1, 31)).astype(int).sum()
    # Intervals that hold the truth as often as promised fall this low once in a hundred times.
    assert counts[["λ normal", "λ stress", "λₛ", "cover"]].min() >= stats.binom.ppf(
        0.01, 30, LEAST_COVERAGE
    )


@pytest.mark.parametrize("coral", CORALS)
def test_mean_cover_from_the_kernel_against_whole_colonies(coral):
    group, rng = truth_of(coral).groups[coral], np.random.default_rng(1)
    model, start = true_model(group), np.linspace(1, 7, 20)
    runs = 3000
    sizes, run = np.tile(start, runs), np.repeat(np.arange(runs), len(start))
    vector = model.place(np.exp(start))
    for environment in ["normal", "stress", "normal", "normal", "stress", "normal", "normal"]:
        params = group.params(environment)
        vector = build_kernel(model, params).K @ vector
        step = follow_colonies(model, params, Colonies.of(sizes), 1, rng, on_mesh=False)
        sizes, run = step.at, run[step.origin]
        for each, expected in [(np.exp(sizes), vector @ model.area_cm2), (None, vector.sum())]:
            totals = np.bincount(run, each, minlength=runs)
            assert totals.mean() == pytest.approx(expected, abs=3.5 * stats.sem(totals))
            assert stats.sem(totals) < 0.02 * expected


def test_a_few_long_intervals_among_yearly_ones_against_the_truth(tmp_path):
    designs = {"1 year": 17_600, "5 years": 2_400}
    parts = [
        simulate_census(truth_of("prolific", count, apart)).assign(site=apart)
        for apart, count in designs.items()
    ]
    first_interval = pd.concat(rows[rows["date"] < rows["date"].max()] for rows in parts)
    fit = fit_of(tmp_path, first_interval.to_csv(index=False))
    assert growth_rate(fit) == pytest.approx(true_lambda(truth_of("prolific"))["normal"], abs=0.015)
