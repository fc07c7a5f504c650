"""What a kernel says about a population in the long run."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from coralcast.arrays import Array
from coralcast.population.eigen import Eigen, both_vectors, dominant
from coralcast.population.kernel import Kernel

Factors = tuple[Array, NDArray[np.int32]]


@dataclass(frozen=True, eq=False)
class Analysis:
    """The eigen-analysis of a kernel. Each result is worked out when it is first asked for.

    A time that never ends is infinite, and a quantity that the kernel does not define is NaN.
    """

    kernel: Kernel
    near: "Analysis | None" = None
    """The analysis of a similar kernel, from whose vectors the iteration starts."""

    @property
    def growth_rate(self) -> float:
        """λ, per year."""
        return self.eigen.value

    @property
    def stable_sizes(self) -> Array:
        """w, the share of colonies in each state in the long run."""
        return self.eigen.right

    @cached_property
    def reproductive_values(self) -> Array:
        """v, scaled so that ⟨v, w⟩ = 1."""
        left = self.eigen.left
        overlap = float(left @ self.stable_sizes)
        return left / overlap if overlap > 0 else left

    @property
    def sensitivity(self) -> Array:
        """∂λ/∂K = v wᵀ."""
        return np.outer(self.reproductive_values, self.stable_sizes)

    @property
    def elasticity(self) -> Array:
        """∂log λ/∂log K, which sums to 1."""
        return self.sensitivity * self.kernel.K / (self.growth_rate or np.nan)

    @property
    def elasticity_by_size(self) -> Array:
        """The elasticity summed over each column."""
        worth = self.reproductive_values * self.stable_sizes
        return worth if self.growth_rate else worth * np.nan

    def elasticity_of(self, part: Array) -> float:
        """The elasticity summed over P, H or F."""
        return _ratio(self.reproductive_values @ (part @ self.stable_sizes), self.growth_rate)

    @cached_property
    def damping_ratio(self) -> float:
        """λ over the next largest modulus: how fast the sizes settle."""
        return _ratio(self.growth_rate, np.sort(np.abs(np.linalg.eigvals(self.kernel.K)))[-2])

    @property
    def doubling_time(self) -> float:
        """In years; infinite unless λ > 1."""
        return float(np.log(2) / np.log(self.growth_rate)) if self.growth_rate > 1 else np.inf

    @property
    def halving_time(self) -> float:
        """In years; infinite unless λ < 1."""
        if self.growth_rate == 0:
            return 0.0
        return float(np.log(0.5) / np.log(self.growth_rate)) if self.growth_rate < 1 else np.inf

    @cached_property
    def net_reproductive_rate(self) -> float:
        """R₀, the dominant eigenvalue of F (I − P − H)⁻¹: a recruit's recruits in its lifetime."""
        if not self.kernel.F.any():
            return 0.0
        if self._persistence is None:
            return np.inf
        offspring = np.ones(len(self.kernel.F))
        for _ in range(2):
            offspring = self.kernel.F @ _solve(self._persistence, offspring / offspring.sum())
        # Recruits' sizes seldom depend on their parents', and then two generations have settled it.
        following = self.kernel.F @ _solve(self._persistence, offspring)
        value = following.sum() / offspring.sum()
        if (np.abs(following - value * offspring) <= 1e-10 * following).all():
            return float(value)
        return dominant(_solve(self._persistence, self.kernel.F.T, trans=1))[0]

    @property
    def generation_time(self) -> float:
        """The mean age of recruits' parents in the stable population, λ/⟨v, F w⟩."""
        return _ratio(1, self.elasticity_of(self.kernel.F)) if self.kernel.F.any() else np.inf

    @property
    def replacement_time(self) -> float:
        """The other usual generation time, log R₀/log λ: the years it takes to grow by R₀."""
        if self.net_reproductive_rate == 0 or self.growth_rate == 1:
            return self.generation_time
        return float(np.log(self.net_reproductive_rate) / np.log(self.growth_rate))

    @cached_property
    def life_expectancy(self) -> Array:
        """For a colony in each state, the censuses at which it will be alive, this one included."""
        ones = np.ones(len(self.kernel.P))
        kernel = self.kernel
        alive = (
            _factorise(kernel.P + kernel.H / kernel.pieces) if kernel.H.any() else self._persistence
        )
        return ones * np.inf if alive is None else _solve(alive, ones, trans=1)

    @property
    def mean_life_expectancy(self) -> float:
        """The same, averaged over the colonies of the stable population."""
        shares = among_colonies(self.stable_sizes, self.kernel.area_cm2)
        return float(self.life_expectancy[shares > 0] @ shares[shares > 0])

    @property
    def mean_area_cm2(self) -> float:
        """Of the colonies in the stable population."""
        return float(among_colonies(self.stable_sizes, self.kernel.area_cm2) @ self.kernel.area_cm2)

    def equilibrium_cover_cm2(self, supply: Array) -> float:
        """Where an open population settles, with this vector of newcomers each year."""
        if self._persistence is None:
            return np.inf
        return float(self.kernel.area_cm2 @ _solve(self._persistence, supply))

    @property
    def reactivity_bounds(self) -> tuple[float, float]:
        """The least and most that any population can grow in one year, relative to λ."""
        if self._has_larvae:
            return np.nan, np.nan
        totals = self.kernel.K.sum(axis=0)
        return _ratio(totals.min(), self.growth_rate), _ratio(totals.max(), self.growth_rate)

    @property
    def inertia_bounds(self) -> tuple[float, float]:
        """The least and most that any population ends up with, relative to a stable one."""
        if self._has_larvae:
            return np.nan, np.nan
        return float(self.reproductive_values.min()), float(self.reproductive_values.max())

    @property
    def _has_larvae(self) -> bool:
        """A count of individuals would then be mostly of those, and say nothing of colonies."""
        return bool((self.kernel.area_cm2 == 0).any())

    @cached_property
    def eigen(self) -> Eigen:
        return both_vectors(self.kernel.K, self.near.eigen if self.near else None)

    @cached_property
    def _persistence(self) -> Factors | None:
        return _factorise(self.kernel.P + self.kernel.H)


def analyse(kernel: Kernel) -> Analysis:
    """λ, the stable sizes and the rest of a kernel's eigen-analysis."""
    return Analysis(kernel)


def among_colonies(vector: Array, area_cm2: Array) -> Array:
    """As shares of the colonies. Early stages, which have no area, get none."""
    colonies = vector * (area_cm2 > 0)
    shares: Array = colonies / (colonies.sum() or 1.0)
    return shares


def _factorise(staying: Array) -> Factors | None:
    """The LU factors of I − `staying`, or None if its colonies do not die out."""
    leaving = -staying
    leaving.flat[:: len(staying) + 1] += 1
    lu, pivots, singular = lapack.dgetrf(leaving.T, overwrite_a=True)
    if singular:
        return None
    # (I − U)⁻¹ is the sum of U's powers, and so at least I, exactly when that sum converges.
    years = _solve((lu, pivots), np.ones(len(staying)), trans=1)
    return (lu, pivots) if years.min() > 0.5 and years.max() < 1e12 else None


def _solve(factors: Factors, values: Array, trans: int = 0) -> Array:
    """The factors are of the transpose, which LAPACK takes with no copy."""
    solved: Array = lapack.dgetrs(*factors, values, trans=1 - trans)[0]
    return solved


def _ratio(above: Array | float, below: float) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.float64(above) / below)
