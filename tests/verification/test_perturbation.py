"""The large class and the LTRE, against a separate implementation and against exactLTRE."""

import json

import numpy as np
import pytest

from coralcast import analyse
from coralcast.ipm import rates as curves
from coralcast.ipm.distributions import IntoOneState
from coralcast.ipm.kernel import build_kernel
from coralcast.ipm.life_cycle import Flow, Form, LargeClass, Model, life_cycle
from coralcast.ipm.mesh import Mesh, Stage
from tests.support import ltre_of

OURS = {
    **{
        f"{theirs}_{a}": f"{ours}.{b}"
        for theirs, ours in {
            "survival": "survival",
            "growth": "growth",
            "growth_log_sd": "growth_spread",
            "split": "fission",
            "log_pieces": "pieces",
            "piece": "piece_size",
            "progression": "progression",
        }.items()
        for a, b in [("intercept", "intercept"), ("slope", "size")]
    },
    "fecundity_exponent": "fecundity.exponent",
    "recruits_per_unit_fecundity": "recruitment.settlement",
    "recruit_mean": "recruit_size.mean",
    "recruit_sd": "recruit_size.sd",
    "large_survival": "large.survival",
    "large_split": "large.fission",
    "large_shrink": "large.shrinkage",
    "large_pieces": "large.pieces",
    "large_piece_mean": "large_piece_size.mean",
    "large_piece_sd": "large_piece_size.sd",
    "large_shrink_mean": "large_shrunk_size.mean",
    "large_shrink_sd": "large_shrunk_size.sd",
}


@pytest.fixture
def two_stage(shared):
    return json.loads((shared / "reference/two_stage.json").read_text())


def model_and_params(reference, equations):
    ends = reference["mesh"]["lower"], reference["mesh"]["upper"]
    mesh = Mesh(ends, reference["mesh"]["bins"], margin=0.0, top=ends[1])
    large = LargeClass(reference["parameters"]["normal"]["large_mean_area"], equations)
    params = {
        environment: {ours: given[theirs] for theirs, ours in OURS.items()}
        | {"piece_size_spread.intercept": np.log(given["piece_sd"]), "piece_size_spread.size": 0.0}
        for environment, given in reference["parameters"].items()
    }
    return life_cycle(Form(mesh, ends, "spread", ends, large)), params


@pytest.mark.parametrize("equations", ["conserving", "published"])
def test_both_sets_of_equations_against_a_separate_implementation(two_stage, equations):
    model, params = model_and_params(two_stage, equations)
    found = {name: analyse(build_kernel(model, own)).growth_rate for name, own in params.items()}
    assert found == pytest.approx(two_stage["lambda"][equations], abs=1e-6)


def test_ltre_by_parameter_against_a_separate_implementation(two_stage):
    model, params = model_and_params(two_stage, "conserving")
    found = ltre_of(model, params["stress"], params["normal"])
    expected = {
        OURS[name]: each for name, each in two_stage["ltre_conserving_stress_minus_normal"].items()
    }
    assert found == pytest.approx(dict.fromkeys(found, 0.0) | expected, abs=1e-6)


def test_ltre_of_matrices_against_exactltre(shared):
    reference = json.loads((shared / "reference/ltre.json").read_text())
    states = [Stage(str(index), index, np.zeros(2), np.zeros(1)) for index in range(3)]
    cells = {f"cell.{row}{column}": (row, column) for row in range(3) for column in range(3)}
    flows = (
        Flow("P", states[column], states[row], (), IntoOneState(), curves.constant(name))
        for name, (row, column) in cells.items()
    )
    model = Model(tuple(states), tuple(flows))
    first, second, third, classical = (
        {name: float(reference[key][row][column]) for name, (row, column) in cells.items()}
        for key in ("A1", "A2", "A3", "classical_A2_minus_A1")
    )
    rates = [analyse(build_kernel(model, each)).growth_rate for each in (first, second, third)]
    assert rates == pytest.approx(reference["lambda"], abs=1e-6)
    assert ltre_of(model, second, first) == pytest.approx(classical, abs=1e-6)
