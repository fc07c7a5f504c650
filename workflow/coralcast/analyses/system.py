"""The growth rate of a system of sites that share larvae, and what each site adds to it.

The system's kernel has each site's U = P + H on its diagonal, and in block (j, i) the recruits at j
of the colonies at i, Cⱼ ψⱼ Tᵢⱼ φᵢᵀ. It is never built. At a growth rate λ, a recruit at i goes on
to make Rᵢ = φᵢᵀ (λI − Uᵢ)⁻¹ Cᵢ larvae, and the system's λ is that at which the matrix of the sites,
ψⱼ Tᵢⱼ Rᵢ, has a dominant eigenvalue of 1.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from coralcast.arrays import Array
from coralcast.intervals import limits
from coralcast.ipm.eigen import dominant
from coralcast.ipm.kernel import each_matrix
from coralcast.ipm.perturbation import multiplied
from coralcast.names import NORMAL
from coralcast.notes import Note
from coralcast.projection.connectivity import Connectivity, efforts, fecundity_and_settlement
from coralcast.projection.drivers import Year
from coralcast.projection.scenario import FittedPopulation
from coralcast.study.formula import ENVIRONMENT
from coralcast.transitions import BY

# Each costs a dozen solves at every site.
_MOST_RESAMPLES = 100
_JUST_ABOVE = 1 + 1e-7


@dataclass(frozen=True)
class System:
    """One group's rows of the result tables of these names."""

    system_lambda: pd.DataFrame
    site_contributions: pd.DataFrame
    notes: tuple[Note, ...]


def analyse_system(populations: Sequence[FittedPopulation], connectivity: Connectivity) -> System:
    """λ in each environment, with the long run's limits; and each site's part in normal years."""
    transfer, growth, parts = connectivity.transfer(populations), [], []
    effort = efforts(populations)
    count = min(max(len(each.draws) for each in populations), _MOST_RESAMPLES + 1)
    for environment in populations[0].draws.environments:
        rates = []
        for system in _systems(populations, transfer, Year({ENVIRONMENT: environment}), count):
            rates.append(system.growth_rate)
            parts += [system.contributions(effort)] if environment == NORMAL else []
        lower, upper = map(float, limits(np.array(rates[1:])))
        growth.append(
            {"environment": environment, "lambda": rates[0], "lower": lower, "upper": upper}
        )
    sites = {BY + populations[0].name.at[0][0]: [each.name.at[0][1] for each in populations]}
    columns: dict[str, Array] = {}
    for name, values in zip(("elasticity", "recruit_value"), np.swapaxes(parts, 0, 1), strict=True):
        names = (name, f"{name}_lower", f"{name}_upper")
        columns |= dict(zip(names, (values[0], *limits(values[1:])), strict=True))
    group = populations[0].name.group
    return System(
        pd.DataFrame(growth).assign(group=group),
        pd.DataFrame(sites).assign(group=group, **columns),
        tuple(connectivity.notes(populations)),
    )


@dataclass(frozen=True, eq=False)
class _System:
    """One draw. The first three have an item for each site."""

    staying: Sequence[Array]
    fecundity: Sequence[Array]
    recruit: Sequence[Array]
    settling: Array
    """[sink, source]: ψⱼ Tᵢⱼ"""

    @cached_property
    def growth_rate(self) -> float:
        def excess(growth_rate: float) -> float:
            lifetimes = self._solved(growth_rate, self.recruit)
            generation = self.settling * _dots(self.fecundity, lifetimes)
            return float(np.log(max(np.linalg.eigvals(generation).real.max(), 1e-300)))

        least = max(dominant(each)[0] for each in self.staying)
        low = least * _JUST_ABOVE + 1e-12
        if excess(low) <= 0:
            return least
        high = low + 0.1
        while excess(high) > 0:
            low, high = high, high + 4 * (high - least)
        return float(brentq(excess, low, high, xtol=1e-10))

    def contributions(self, effort: Array) -> Array:
        """[measure, site]: its share of λ's elasticity; and a recruit's worth there ÷ the mean.

        A projected colony stands for 1 ÷ `effort` real ones.
        """
        stable, value = self._vectors(transposed=False), self._vectors(transposed=True)
        elasticity, worth = _dots(value, stable), _dots(value, self.recruit) * effort
        with np.errstate(invalid="ignore"):
            return np.array([elasticity / elasticity.sum(), worth / worth.mean()])

    def _vectors(self, *, transposed: bool) -> list[Array]:
        """w, or v, by inverse iteration. Woodbury's identity leaves one solve over the sites."""
        shift = self.growth_rate * _JUST_ABOVE + 1e-12
        into, out_of = (
            (self.fecundity, self.recruit) if transposed else (self.recruit, self.fecundity)
        )
        settling = self.settling.T if transposed else self.settling
        lifetimes = self._solved(shift, into, transposed=transposed)
        renewal = np.eye(len(settling)) - settling * _dots(out_of, lifetimes)
        vectors = [np.ones(len(each)) for each in into]
        for _ in range(2):
            alone = self._solved(shift, vectors, transposed=transposed)
            arrivals = np.linalg.solve(renewal, settling @ _dots(out_of, alone))
            vectors = [a + n * b for a, n, b in zip(alone, arrivals, lifetimes, strict=True)]
        return vectors

    def _solved(
        self, growth_rate: float, vectors: Sequence[Array], *, transposed: bool = False
    ) -> list[Array]:
        """(λI − U)⁻¹ times each site's vector."""
        matrices = (own.T if transposed else own for own in self.staying)
        return [
            np.asarray(np.linalg.solve(growth_rate * np.eye(len(own)) - own, vector), float)
            for own, vector in zip(matrices, vectors, strict=True)
        ]


def _systems(
    populations: Sequence[FittedPopulation], transfer: Array, year: Year, count: int
) -> Iterator[_System]:
    for draw in range(count):
        sites = []
        for population in populations:
            own = np.array([min(draw, len(population.draws) - 1)])
            model, params = population.on_mesh_of(own[0]).model, population.params(year, own)
            made, settlement = fecundity_and_settlement(model, params)
            staying = next(each_matrix(model, multiplied(params, {"recruitment": 0})))
            sites.append((staying, made[0], model.offspring(params)[0], settlement[0]))
        every_staying, fecundity, recruit, settlements = zip(*sites, strict=True)
        yield _System(every_staying, fecundity, recruit, (transfer * np.array(settlements)).T)


def _dots(some: Sequence[Array], others: Sequence[Array]) -> Array:
    return np.array([one @ other for one, other in zip(some, others, strict=True)])
