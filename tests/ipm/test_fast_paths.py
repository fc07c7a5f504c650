"""Each quick way against its plain twin."""

import numpy as np
import pytest
from scipy.stats import norm

from coralcast.ipm import distributions as normal_bins
from coralcast.ipm.eigen import both_vectors, growth_rates
from coralcast.ipm.kernel import build_kernel, each_kernel, each_matrix
from coralcast.ipm.life_cycle import life_cycle
from tests.verification.corals import fit_from, truth_of


@pytest.mark.parametrize("bins", [10, 200, 1000])
def test_bins_against_differences_of_the_distribution_function(bins):
    rng, edges = np.random.default_rng(1), np.linspace(-2, 11, bins + 1)
    means, sds = rng.uniform(-8, 20, (3, 300)), np.exp(rng.uniform(-4, 3, (3, 300)))
    sds[0, :5] = np.exp(-20)
    for found, mean, sd in zip(normal_bins.each_binned(edges, means, sds), means, sds, strict=True):
        plain = np.diff(norm.cdf(np.r_[-np.inf, edges[1:-1], np.inf][:, None], mean, sd), axis=0)
        np.testing.assert_allclose(found, plain, atol=2e-8, rtol=0)


@pytest.mark.parametrize("model", [{}, {"large_class": 300, "recruitment": {"size_cm2": 4}}])
def test_a_batch_gives_each_draws_kernel_and_the_full_solvers_growth_rate(model):
    fit = fit_from(
        truth_of(colonies=150), model=model | {"bins": 60}, uncertainty={"resamples": 40}
    )
    model, (batch,) = life_cycle(fit.rates.form), fit.draws.batches("stress")
    plain = [build_kernel(model, fit.draws.params("stress", draw)) for draw in range(41)]
    for kernel, matrix, twin in zip(
        each_kernel(model, batch), each_matrix(model, batch), plain, strict=True
    ):
        for part in ("P", "H", "F", "pieces"):
            np.testing.assert_allclose(getattr(kernel, part), getattr(twin, part), atol=1e-12)
        np.testing.assert_allclose(matrix, twin.K, atol=1e-12)
    expected = [np.linalg.eigvals(each.K).real.max() for each in plain]
    np.testing.assert_allclose(growth_rates(each.K for each in plain), expected, rtol=1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_a_misleading_neighbour_cannot_hide_the_dominant_part(seed):
    """Nearly triangular matrices have an eigenvalue for each state, and no two are alike here."""
    rng = np.random.default_rng(seed)
    one, other = (
        np.diag(rng.uniform(0.2, 1.2, 30)) + np.diag(rng.uniform(0, 0.01, 29), -1) + coupling
        for coupling in (1e-40, 10.0 ** -rng.uniform(3, 40))
    )
    expected = np.linalg.eigvals(other).real.max()
    assert both_vectors(other, both_vectors(one)).value == pytest.approx(expected, rel=1e-7)
    assert growth_rates([one, other])[1] == pytest.approx(expected, rel=1e-7)
