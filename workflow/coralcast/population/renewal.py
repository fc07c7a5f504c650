"""The recruitment that would give a population any chosen λ, and its sizes then.

Recruits' sizes do not depend on their parents', so K = U + ψ c fᵀ, where U = P + H. The stable
vector at λ is therefore (λI − U)⁻¹c, and ψ = 1 ÷ fᵀ(λI − U)⁻¹c.
"""

from dataclasses import dataclass

import numpy as np

from coralcast.arrays import Array
from coralcast.population.curves import Params
from coralcast.population.eigen import Eigen, both_vectors
from coralcast.population.flows import Model
from coralcast.population.kernel import build_kernel


@dataclass(frozen=True, eq=False)
class Renewal:
    staying: Array
    arriving: Array
    fecundity: Array
    without_recruits: Eigen
    """No recruitment can give a λ below this one's."""

    @classmethod
    def of(cls, model: Model, params: Params, near: "Renewal | None" = None) -> "Renewal":
        kernel = build_kernel(model, {**params, "recruitment.settlement": 1.0})
        staying, arriving = kernel.P + kernel.H, kernel.F.sum(axis=1)
        eigen = both_vectors(staying, near.without_recruits if near else None)
        return cls(staying, arriving / (arriving.sum() or 1.0), kernel.F.sum(axis=0), eigen)

    @property
    def can_renew(self) -> bool:
        """Whether any recruit lives to breed."""
        return self.at(self.without_recruits.value + 1)[0] < np.inf

    def at(self, growth_rate: float) -> tuple[float, Array]:
        """ψ, and the stable vector. ψ is infinite where no recruit lives to breed."""
        shifted = growth_rate * np.eye(len(self.staying)) - self.staying
        stable = np.maximum(np.linalg.solve(shifted, self.arriving), 0.0)
        offspring = float(self.fecundity @ stable)
        return 1 / offspring if offspring > 0 else np.inf, stable / (stable.sum() or 1.0)
