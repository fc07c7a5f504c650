import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit

from coralcast import Kernel, analyse
from coralcast.ipm.eigen import dominant
from coralcast.ipm.kernel import build_kernel
from coralcast.ipm.life_cycle import Form, life_cycle
from coralcast.ipm.mesh import Mesh, Stage

PARAMS = {
    "survival.intercept": 0.2,
    "survival.size": 0.35,
    "growth.intercept": 0.6,
    "growth.size": 0.88,
    "growth_spread.intercept": -0.7,
    "growth_spread.size": -0.08,
    "recruitment.settlement": 0.002,
    "fecundity.exponent": 1.0,
    "recruit_size.mean": 1.5,
    "recruit_size.sd": 0.5,
}
MESH = Mesh((0.0, 7.0), bins=60)
meshes = st.builds(
    Mesh,
    observed=st.tuples(st.floats(-3, 2), st.floats(3, 9)),
    bins=st.integers(10, 120),
    margin=st.floats(0, 0.5),
)
parameter_sets = st.fixed_dictionaries(
    {
        name: st.floats(value - abs(value) / 2, value + abs(value) / 2)
        for name, value in PARAMS.items()
    }
)


def kernel_of(params=PARAMS, mesh=MESH, recruit_sizes="spread"):
    return build_kernel(life_cycle(Form(mesh, (1.0, 6.0), recruit_sizes)), params)


def test_kernel_matches_a_loop_over_its_cells():
    edges = np.linspace(-0.7, 7.7, 61)
    bounds = [-np.inf, *edges[1:-1], np.inf]
    expected = np.zeros((60, 60))
    for column, z in enumerate((edges[1:] + edges[:-1]) / 2):
        growth = stats.norm(0.6 + 0.88 * z, np.exp(-0.7 - 0.08 * min(max(z, 1), 6))).cdf(bounds)
        recruit = stats.norm(1.5, 0.5).cdf(bounds)
        for row in range(60):
            expected[row, column] = expit(0.2 + 0.35 * z) * (
                growth[row + 1]
                - growth[row]
                + np.exp(z) * 0.002 * (recruit[row + 1] - recruit[row])
            )
    assert pytest.approx(expected, abs=1e-12) == kernel_of().K


@given(parameter_sets, meshes)
def test_a_column_of_p_sums_to_survival_whatever_the_mesh(params, mesh):
    kernel = kernel_of(params, mesh)
    survival = expit(
        params["survival.intercept"] + params["survival.size"] * np.log(kernel.area_cm2)
    )
    assert kernel.P.sum(axis=0) == pytest.approx(survival, abs=1e-12)


@given(parameter_sets, meshes)
def test_elasticities_sum_to_one(params, mesh):
    analysis = analyse(kernel := kernel_of(params, mesh))
    assert analysis.elasticity.sum() == pytest.approx(1, abs=1e-8)
    parts = [analysis.elasticity_of(part) for part in (kernel.P, kernel.H, kernel.F)]
    assert sum(parts) == pytest.approx(1, abs=1e-8)


@given(parameter_sets, meshes, st.booleans())
def test_power_iteration_matches_the_full_solver_with_recruitment_and_without(params, mesh, closed):
    matrix = kernel_of(params | {"recruitment.multiplier": float(not closed)}, mesh).K
    value, vector = dominant(matrix, near=dominant(kernel_of(PARAMS, mesh).K)[1])
    assert value == pytest.approx(np.abs(np.linalg.eigvals(matrix)).max(), abs=1e-6)
    assert matrix @ vector == pytest.approx(value * vector, abs=1e-8)


def test_a_periodic_matrix_falls_back_on_the_full_solver():
    value, vector = dominant(np.array([[0, 8.0], [0.5, 0]]))
    assert (value, *vector) == pytest.approx((2, 0.8, 0.2))


def test_multipliers_scale_their_rates_and_cap_chances_at_one():
    plain = kernel_of()
    survival = plain.P.sum(axis=0)
    stressed = kernel_of(PARAMS | {"survival.multiplier": 0.6, "recruitment.multiplier": 0.3})
    assert pytest.approx(0.6 * plain.P) == stressed.P
    assert pytest.approx(0.6 * 0.3 * plain.F) == stressed.F
    favoured = kernel_of(PARAMS | {"survival.multiplier": 1.3})
    assert favoured.P.sum(axis=0) == pytest.approx(np.minimum(1.3 * survival, 1))
    deadly = kernel_of(PARAMS | {"mortality.multiplier": 3})
    assert 1 - deadly.P.sum(axis=0) == pytest.approx(np.minimum(3 * (1 - survival), 1))


def test_the_growth_multiplier_scales_gains_in_area_and_leaves_losses():
    def gain(factor):
        kernel = kernel_of(PARAMS | {"growth.multiplier": factor}, Mesh((-3.0, 11.0), bins=900))
        inside = (kernel.area_cm2 > 1) & (kernel.area_cm2 < 3000)
        return (kernel.area_cm2 @ kernel.P / kernel.P.sum(axis=0) / kernel.area_cm2 - 1)[inside]

    plain = gain(1)
    assert plain.min() < 0 < plain.max()
    assert gain(0.4) == pytest.approx(np.where(plain > 0, 0.4 * plain, plain), abs=1e-4)


@given(meshes, st.lists(st.floats(10, 12), min_size=1, max_size=9))
def test_placing_colonies_keeps_their_number_and_their_area(mesh, area_cm2):
    stage = Stage.from_mesh(mesh)
    counts = stage.place(np.array(area_cm2))
    assert (counts.sum(), counts @ stage.area_cm2) == pytest.approx((len(area_cm2), sum(area_cm2)))


@pytest.mark.parametrize("size", [-4.0, 2.0, 9.0])
def test_the_mesh_spans_a_given_size_of_recruits(size):
    mesh = Mesh((0.0, 7.0), bins=50, spans=(size,))
    kernel = kernel_of(PARAMS | {"recruit_size.mean": size}, mesh, "one_size")
    assert kernel.area_cm2 @ kernel.F[:, 0] / kernel.F[:, 0].sum() == pytest.approx(np.exp(size))


def test_immortal_colonies_have_infinite_lifetimes_and_no_nan():
    analysis = analyse(kernel_of(PARAMS | {"mortality.multiplier": 0}))
    assert analysis.net_reproductive_rate == analysis.mean_life_expectancy == np.inf


def test_r0_holds_when_recruits_sizes_depend_on_their_parents():
    staying, recruits = np.diag([0.5, 0.75]), np.array([[1.0, 0.1], [0.2, 0.3]])
    kernel = Kernel(staying, 0 * staying, recruits, np.ones(2))
    expected = np.linalg.eigvals(recruits @ np.diag([2, 4])).max()
    assert analyse(kernel).net_reproductive_rate == pytest.approx(expected)
