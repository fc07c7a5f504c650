"""What a kernel says of the long run: λ, stable sizes, R₀, generation time and elasticities."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from coralcast.arrays import Array, Mask
from coralcast.ipm.kernel import Kernel, build_kernel
from coralcast.ipm.life_cycle import Model
from coralcast.ipm.rates import FEWEST_PIECES, Params

Factors = tuple[Array, NDArray[np.int32]]

# λ is found to about 1e-11, so nearer to 1 than this its logarithm is rounding error.
_ROUNDING = 1e-9
# Within this of λ = 1, log R₀/log λ is nearer to its limit than it can be worked out.
_NEARLY_LEVEL = 1e-6

_RESIDUAL = 1e-11
_STEPS_BETWEEN_CHECKS = 8
# By then power iteration has cost about as much as the full solver.
_MOST_CHECKS = 300
# Every state starts with a little, or a reducible matrix could hide its dominant part.
_LEAST_SHARE = 1e-6
_STEPS_TO_A_GUESS = 4
_SHIFTS = (1.004, 1.03, 1.2)
_MOST_SOLVES = 60
_RESIDUAL_FOR_A_VALUE = 1e-7
# Up to so many states, squaring a batch of matrices is quicker than solving for each.
_MOST_STATES_SQUARED, _SQUARED_AT_ONCE = 72, 25
_SQUARINGS, _ROUNDS_OF_SQUARING = 3, 5


class Eigen(NamedTuple):
    """λ, with its right and left vectors. Each sums to 1."""

    value: float
    right: Array
    left: Array


@dataclass(frozen=True, eq=False)
class Analysis:
    """The eigen-analysis of a kernel. Each result is worked out when it is first asked for.

    A time that never ends is infinite, and a quantity that the kernel does not define is NaN.
    """

    kernel: Kernel
    known: Eigen | None = None
    """Its λ and vectors, where they have been found already."""

    def of_similar(self, kernel: Kernel) -> "Analysis":
        """That of another kernel, which is quicker to find from this one's vectors."""
        return Analysis(kernel, both_vectors(kernel.K, self.eigen))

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
        moduli = np.sort([0.0, *np.abs(np.linalg.eigvals(self.kernel.K))])
        return _ratio(self.growth_rate, moduli[-2])

    @property
    def doubling_time(self) -> float:
        """In years; infinite unless λ > 1."""
        grows = self.growth_rate > 1 + _ROUNDING
        return float(np.log(2) / np.log(self.growth_rate)) if grows else np.inf

    @property
    def halving_time(self) -> float:
        """In years; infinite unless λ < 1."""
        if self.growth_rate == 0:
            return 0.0
        declines = self.growth_rate < 1 - _ROUNDING
        return float(np.log(0.5) / np.log(self.growth_rate)) if declines else np.inf

    @cached_property
    def net_reproductive_rate(self) -> float:
        """R₀, the dominant eigenvalue of F (I − P − H)⁻¹: a recruit's recruits in its lifetime."""
        births = self.kernel.F
        # Only the states on the way from a recruit to a parent count, however long others last.
        recruits, parents = births.sum(axis=1) > 0, births.sum(axis=0) > 0
        on_the_way = _reached(self._staying, recruits) & _reached(self._staying.T, parents)
        if not on_the_way.any():
            return 0.0
        if (lifetimes := self._persistence or _factorise(self._staying * on_the_way)) is None:
            return np.inf
        offspring = np.ones(len(births))
        for _ in range(2):
            offspring = births @ _solve(lifetimes, offspring / (offspring.sum() or 1.0))
        if not offspring.any():
            return 0.0
        # Recruits' sizes seldom depend on their parents', and then two generations have settled it.
        following = births @ _solve(lifetimes, offspring)
        value = following.sum() / offspring.sum()
        if (np.abs(following - value * offspring) <= 1e-10 * following).all():
            return float(value)
        return dominant(_solve(lifetimes, births.T, trans=1))[0]

    @property
    def generation_time(self) -> float:
        """The mean age of recruits' parents in the stable population, λ/⟨v, F w⟩."""
        return _ratio(1, self.elasticity_of(self.kernel.F)) if self.kernel.F.any() else np.inf

    @property
    def replacement_time(self) -> float:
        """The other usual generation time, log R₀/log λ: the years it takes to grow by R₀.

        At λ = 1 both logarithms are 0, and their ratio tends to `generation_time`.
        """
        if self.net_reproductive_rate in (0, np.inf):
            return np.inf
        if abs(self.growth_rate - 1) < _NEARLY_LEVEL:
            return self.generation_time
        return float(np.log(self.net_reproductive_rate) / np.log(self.growth_rate))

    @cached_property
    def life_expectancy(self) -> Array:
        """For a colony in each state, the censuses at which it will be alive, this one included.

        They are the column sums of (I − P − H/pieces)⁻¹. They are NaN if the kernel does not give
        its `pieces`, and two would make the chance of survival more than 1.
        """
        kernel, ones = self.kernel, np.ones(len(self.kernel.P))
        living, lifetimes = kernel.P, self._persistence
        if kernel.H.any():
            # A state that never splits may be given 0 pieces.
            pieces = FEWEST_PIECES if kernel.pieces is None else np.maximum(kernel.pieces, 1.0)
            living = kernel.P + kernel.H / pieces
            if kernel.pieces is None and living.sum(axis=0).max() > 1 + _ROUNDING:
                return ones * np.nan
            lifetimes = _factorise(living)
        if lifetimes:
            return _solve(lifetimes, ones, trans=1)
        endless = _reached(living.T, _immortal(living))
        lifetimes = _factorise(living * ~endless)
        return np.where(endless, np.inf, _solve(lifetimes, ones, trans=1) if lifetimes else np.inf)

    @property
    def mean_life_expectancy(self) -> float:
        """Life expectancy, averaged over the colonies of the stable population."""
        shares = among_colonies(self.stable_sizes, self.kernel.area_cm2)
        return float(self.life_expectancy[shares > 0] @ shares[shares > 0])

    @property
    def mean_area_cm2(self) -> float:
        """Of the colonies in the stable population."""
        return float(among_colonies(self.stable_sizes, self.kernel.area_cm2) @ self.kernel.area_cm2)

    def equilibrium_cover_cm2(self, supply: Array) -> float:
        """Where an open population settles, with this vector of newcomers each year."""
        staying = self._staying
        lifetimes = self._persistence or _factorise(staying * _reached(staying, supply > 0))
        return float(self.kernel.area_cm2 @ _solve(lifetimes, supply)) if lifetimes else np.inf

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
        return self.known or both_vectors(self.kernel.K)

    @cached_property
    def _staying(self) -> Array:
        return self.kernel.P + self.kernel.H

    @cached_property
    def _persistence(self) -> Factors | None:
        return _factorise(self._staying)


def analyse(kernel: Kernel) -> Analysis:
    """λ, the stable sizes and the rest of a kernel's eigen-analysis.

    The result has `.growth_rate`, `.stable_sizes`, `.reproductive_values`, `.sensitivity`,
    `.elasticity`, `.damping_ratio`, `.net_reproductive_rate`, `.generation_time` and
    `.life_expectancy`.
    """
    return Analysis(kernel)


def among_colonies(vector: Array, area_cm2: Array) -> Array:
    """As shares of the colonies. Early stages, which have no area, get none."""
    colonies = vector * (area_cm2 > 0)
    shares: Array = colonies / (colonies.sum() or 1.0)
    return shares


def growth_rates(matrices: Iterable[Array]) -> Array:
    """λ of each of some similar matrices."""
    return np.array([each.value for each in each_eigen(matrices, _RESIDUAL_FOR_A_VALUE)])


def each_eigen(matrices: Iterable[Array], residual: float = _RESIDUAL) -> Iterator[Eigen]:
    """λ and both its vectors, for each of some similar matrices."""
    rest = iter(matrices)
    for first in islice(rest, 1):
        yield (near := both_vectors(first))
        if len(first) > _MOST_STATES_SQUARED:
            yield from (both_vectors(matrix, near, residual) for matrix in rest)
    while some := list(islice(rest, _SQUARED_AT_ONCE)):
        for matrix, found in zip(some, _by_squaring(np.array(some), residual), strict=True):
            yield found or both_vectors(matrix, near, residual)


def _by_squaring(matrices: Array, residual: float) -> list[Eigen | None]:
    """A high power of K is w vᵀ, but for a factor. None for one that does not come to that."""
    found: list[Eigen | None] = [None] * len(matrices)
    # The trace keeps the powers clear of denormal numbers, which would slow every product.
    unsettled, powers, ones = np.arange(len(found)), matrices + 1e-30, np.ones(matrices.shape[1])
    for turn in range(_ROUNDS_OF_SQUARING):
        powers /= (ones @ powers @ ones)[:, None, None]
        for _ in range(_SQUARINGS):
            powers = powers @ powers
        if not turn:
            continue
        with np.errstate(divide="ignore", invalid="ignore"):
            right, left = (each / (each @ ones)[:, None] for each in (powers @ ones, ones @ powers))
            own = matrices[unsettled]
            forth, back = np.matvec(own, right), np.vecmat(left, own)
            overlap = np.vecdot(left, right)
            values = np.vecdot(left, forth) / overlap
            errors = (
                abs(forth / values[:, None] - right) + abs(back / values[:, None] - left)
            ) @ ones
        is_found = (errors < residual / 10) & (overlap > _LEAST_SHARE / len(ones))
        for at in np.flatnonzero(is_found).tolist():
            found[unsettled[at]] = Eigen(float(values[at]), right[at], left[at])
        unsettled, powers = unsettled[~is_found], powers[~is_found]
        if not len(unsettled):
            break
    return found


def both_vectors(matrix: Array, near: Eigen | None = None, residual: float = _RESIDUAL) -> Eigen:
    """λ and both its vectors; by inverse iteration, given those of a `near` matrix.

    λ comes from both vectors, so its error is about the square of theirs.
    """
    if near is not None and (found := _inverse_iteration(matrix, near, residual)):
        return found
    value, right = dominant(matrix, near.right if near else None)
    return Eigen(value, right, dominant(matrix.T, near.left if near else None)[1])


def _inverse_iteration(matrix: Array, near: Eigen, residual: float) -> Eigen | None:
    right, left = near.right, near.left
    for _ in range(_STEPS_TO_A_GUESS):
        right, left = matrix @ right, left @ matrix
    with np.errstate(over="ignore"):
        overlap = left @ right
    if not 0 < overlap < np.inf:
        return None
    guess, ones = left @ matrix @ right / overlap, np.ones(len(matrix))
    for factor in _SHIFTS:
        shifted = -matrix
        shifted.flat[:: len(matrix) + 1] += guess * factor
        # LAPACK reads by columns, so it gets the transpose, and no copy is made.
        lu, pivots, singular = lapack.dgetrf(shifted.T, overwrite_a=True)
        # The inverse is positive exactly when the shift is above λ, and then λ is nearest to it.
        if not singular and lapack.dgetrs(lu, pivots, ones)[0].min() > 0:
            break
    else:
        return None
    vectors = []
    for vector, transposed in ((right, 1), (left, 0)):
        # Half is spread evenly, so that a part which `near` lacks shows in the first steps.
        vector = (vector / vector.sum() + 1 / len(vector)) / 2
        for _ in range(_MOST_SOLVES):
            before, vector = vector, lapack.dgetrs(lu, pivots, vector, trans=transposed)[0]
            vector /= ones @ vector
            if ones @ np.abs(vector - before) < residual:
                break
        else:
            return None
        vectors.append(np.maximum(vector, 0.0))
    right, left = vectors
    if (overlap := left @ right) < _LEAST_SHARE / len(matrix):
        return None
    return Eigen(float(left @ matrix @ right / overlap), right, left)


def dominant(matrix: Array, near: Array | None = None) -> tuple[float, Array]:
    """λ and its right eigenvector, which sums to 1. A vector that is `near` saves steps."""
    vector = np.full(len(matrix), 1 / len(matrix))
    if near is not None:
        vector = near / near.sum() + _LEAST_SHARE * vector
    for _ in range(_MOST_CHECKS):
        vector = vector / vector.sum()
        following = matrix @ vector
        value = float(following.sum())
        if value == 0:
            return 0.0, vector
        if np.abs(following - value * vector).sum() < _RESIDUAL * value:
            return value, following / value
        vector = following / value
        for _ in range(_STEPS_BETWEEN_CHECKS - 1):
            vector = matrix @ vector
        if not 0 < vector.sum() < np.inf:
            break
    return _by_full_solver(matrix)


def _by_full_solver(matrix: Array) -> tuple[float, Array]:
    values, vectors = np.linalg.eig(matrix)
    # In a periodic matrix other eigenvalues have the same modulus, but none a larger real part.
    index = np.argmax(values.real)
    vector = np.abs(vectors[:, index])
    return float(values[index].real), vector / vector.sum()


def _reached(moves: Array, start: Mask) -> Mask:
    """The states that colonies can come to from those of `start`, which are among them."""
    reached = new = start
    while new.any() and not reached.all():
        new = (moves @ new > 0) & ~reached
        reached = reached | new
    return reached


def _immortal(living: Array) -> Mask:
    """The states of each set within which colonies move to and fro, and never die out."""
    from scipy.sparse.csgraph import connected_components

    count, sets = connected_components(living > 0, connection="strong")
    lasting = [_factorise(living[np.ix_(sets == n, sets == n)]) is None for n in range(count)]
    immortal: Mask = np.array(lasting)[sets]
    return immortal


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
    return float(above) / float(below) if below else float(above) * np.inf


@dataclass(frozen=True, eq=False)
class Renewal:
    """The recruitment that would give a population any chosen λ, and its sizes then.

    Recruits' sizes do not depend on their parents', so K = U + ψ c fᵀ, where U = P + H. The stable
    vector at λ is therefore (λI − U)⁻¹c, and ψ = 1 ÷ fᵀ(λI − U)⁻¹c.
    """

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
