"""The life cycle and the growth rates of a group whose rates are known."""

import pandas as pd

from coralcast.population.eigen import dominant
from coralcast.population.flows import Model
from coralcast.population.form import Form
from coralcast.population.kernel import build_kernel
from coralcast.population.life_cycle import life_cycle
from coralcast.population.stages import Mesh
from coralcast.study.simulation import TrueGroup, Truth

# From 0.002 cm² to 120 m², so that the mesh has no say in λ.
_EVERY_SIZE = (-6.0, 14.0)
_BINS = 1000


def true_model(group: TrueGroup, bins: int = _BINS) -> Model:
    mesh = Mesh(_EVERY_SIZE, bins, margin=0.0)
    return life_cycle(Form(mesh, _EVERY_SIZE, "spread", _EVERY_SIZE if group.splits else None))


def true_growth_rates(truth: Truth) -> pd.DataFrame:
    """group, environment, lambda"""
    return pd.DataFrame(
        {
            "group": name,
            "environment": environment,
            "lambda": dominant(build_kernel(true_model(group), group.params(environment)).K)[0],
        }
        for name, group in truth.groups.items()
        for environment in truth.environments
    )
