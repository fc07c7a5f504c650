"""How wide λ's long-run interval would be, from a census of so many colonies over so many years.

Two things make the width, in normal years.

- **Sampling colonies.** A colony's survival, its next size and its recruits each bear on λ by their
  reproductive value. Their variance, through lines fitted over the tagged sizes, falls as
  1 ÷ (colonies × years).
- **Sampling years.** The mean of T years' effects has the sd σ/√T, and σ is itself known only as
  well as T years and its prior tell it. λ is worked out over those shifts of the three rates.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import gammaincinv, logit

from coralcast.arrays import Array
from coralcast.fitting.parameters import Fit
from coralcast.fitting.years import PRIOR_SCALES, SDS, WITHOUT_HEATWAVES, to_mean_survival
from coralcast.intervals import limits
from coralcast.ipm.draws import Draws
from coralcast.ipm.eigen import Analysis, growth_rates
from coralcast.ipm.growth_rates import Outcomes
from coralcast.ipm.kernel import build_kernel
from coralcast.ipm.life_cycle import Model, life_cycle
from coralcast.ipm.mesh import Start
from coralcast.ipm.rates import Params, with_odds_times
from coralcast.names import NORMAL, STRESS
from coralcast.randomness import stream
from coralcast.study.inputs import SurveyPlanInputs

# λ is worked out at these shifts of each rate, and between them follows a polynomial.
_SHIFTS = np.outer([3.0, 0.6, 3.0], [-1, -0.4, 0, 0.4, 1])
_DRAWS = 4000
_MEDIAN_OF_A_HALF_NORMAL = 0.6745


def with_survey_plan(
    outcomes: Outcomes, fit: Fit, draws: Draws, start: Start, inputs: SurveyPlanInputs | None
) -> Outcomes:
    """With the table `survey_plan`. No census counts early stages, so a model with any has none."""
    model, params = life_cycle(fit.form), fit.parameters[NORMAL]
    if inputs is None or model.early:
        return outcomes
    census = _Census(model, params, start)
    if not census.analysis.growth_rate > 0:
        return outcomes
    sources = fit.sources[NORMAL]
    rates = ["survival.intercept", "growth.intercept", "recruitment.settlement"]
    is_measured = np.array(
        [sources.get(name) not in (None, "given", "calibrated") for name in rates]
    )
    # Where survival and growth are both given, the plan is of a first census of all three.
    is_measured |= not is_measured[:2].any()
    has_heatwaves = fit.sources.get(STRESS, {}).get(rates[0]) in ("fitted", "adjusted")
    scales = WITHOUT_HEATWAVES if has_heatwaves else PRIOR_SCALES
    sds = {rate: _MEDIAN_OF_A_HALF_NORMAL * scale for rate, scale in scales.items()}
    sds |= {rate: float(own[0]) for rate, own in draws.year_sds.items()}
    rows = [
        (colonies, years, census.width(colonies, years, is_measured, sds, scales, inputs))
        for colonies, years in product(inputs.colonies, inputs.years)
    ]
    return replace(outcomes, survey_plan=pd.DataFrame(rows, columns=["colonies", "years", "width"]))


@dataclass(frozen=True, eq=False)
class _Census:
    """One that tags the starting sizes, or with none the stable ones. Arrays go by rate."""

    model: Model
    params: Params
    start: Start

    def width(
        self,
        colonies: int,
        years: int,
        is_measured: Array,
        sds: Mapping[str, float],
        scales: Mapping[str, float],
        inputs: SurveyPlanInputs,
    ) -> float:
        # The same numbers for every size of census, so that the widths fall smoothly.
        rng = stream(inputs.seed, "survey plan")
        scores, shares = rng.standard_normal((4, _DRAWS)), rng.random((3, _DRAWS))
        errors = np.zeros((3, _DRAWS))
        for at, rate in enumerate(scales) if inputs.year_effects else ():
            noise = 1 / max(colonies * self._information[at], 1e-9)
            drawn = _posterior_sds(sds[rate], scales[rate], noise, years, shares[at])
            errors[at] = is_measured[at] * drawn / np.sqrt(years)
        shifts = errors * scores[:3]
        usual = logit(np.clip(self._tagged @ self._survival, 1e-9, 1 - 1e-9))
        shifts[0] += to_mean_survival(usual + shifts[0], errors[0])
        shifts[1:] += errors[1:] ** 2 / 2
        sampling = np.sqrt(self._sampling @ is_measured / (colonies * years))
        lower, upper = limits(self._growth_rates(shifts) + sampling * scores[3])
        return float(upper - lower.clip(min=0.0))

    @cached_property
    def analysis(self) -> Analysis:
        return Analysis(build_kernel(self.model, self.params))

    @cached_property
    def _survival(self) -> Array:
        return self.model.survival(self.params)

    @cached_property
    def _tagged(self) -> Array:
        if len(self.start.area_cm2) < 2:
            return self.analysis.stable_sizes
        placed = self.model.place(np.array(self.start.area_cm2))
        return np.asarray(placed / placed.sum())

    @cached_property
    def _information(self) -> Array:
        """Of one colony, on a year's effect on each rate."""
        kernel, lives = self.analysis.kernel, self._survival
        spread = _variances(np.log(kernel.area_cm2), kernel.P)
        of_each = [lives * (1 - lives), lives / np.maximum(spread, 1e-4), kernel.F.sum(axis=0)]
        return np.asarray(of_each @ self._tagged)

    @cached_property
    def _sampling(self) -> Array:
        """The variance of λ that each rate gives, from one colony over one year."""
        kernel, lives, stable = self.analysis.kernel, self._survival, self.analysis.stable_sizes
        value, tagged = self.analysis.reproductive_values, self._tagged
        line = np.vander(np.log(kernel.area_cm2), 2)

        def through_a_line(variances: Array) -> float:
            slopes = (stable * np.sqrt(variances)) @ line
            return float(slopes @ np.linalg.pinv(line.T @ (tagged[:, None] * line)) @ slopes)

        if_it_lives = value @ kernel.K / np.maximum(lives, 1e-12)
        staying = kernel.P + kernel.H
        squares = value**2 @ (kernel.P + kernel.H * np.asarray(kernel.pieces))
        of_growth = squares - (value @ staying) ** 2 / np.maximum(lives, 1e-12)
        born = kernel.F @ stable
        return np.array(
            [
                through_a_line(if_it_lives**2 * lives * (1 - lives)),
                through_a_line(of_growth.clip(min=0.0)),
                born.sum() * (value**2 @ born) / max(self._information[2], 1e-300),
            ]
        )

    @cached_property
    def _surface(self) -> Array:
        """log λ at every combination of `_SHIFTS`."""
        kernel, mesh, lives = self.analysis.kernel, self.model.stages[0], self._survival
        grown = []
        for shift in _SHIFTS[1]:
            staying = (kernel.P + kernel.H).T
            factors = np.full(len(staying), np.exp(shift))
            staying[:, mesh.states] = mesh.resized(staying[:, mesh.states], factors)
            grown.append(staying.T)
        matrices = (
            (staying + kernel.F * np.exp(more)) * with_odds_times(lives, odds) / lives.clip(1e-300)
            for odds, staying, more in product(_SHIFTS[0], grown, _SHIFTS[2])
        )
        return np.log(growth_rates(matrices)).reshape(*map(len, _SHIFTS))

    def _growth_rates(self, shifts: Array) -> Array:
        weights = [
            np.vander(own.clip(nodes[0], nodes[-1]), len(nodes)) @ np.linalg.inv(np.vander(nodes))
            for own, nodes in zip(shifts, _SHIFTS, strict=True)
        ]
        of_others = (weights[0] @ self._surface.reshape(len(_SHIFTS[0]), -1)).reshape(
            -1, *self._surface.shape[1:]
        )
        return np.asarray(np.exp(np.vecdot(weights[1], np.matvec(of_others, weights[2]))))


def _variances(values: Array, matrix: Array) -> Array:
    """Within each column."""
    shares = matrix / np.maximum(matrix.sum(axis=0), 1e-300)
    return np.asarray(values**2 @ shares - (values @ shares) ** 2)


def _posterior_sds(sd: float, scale: float, noise: float, years: int, shares: Array) -> Array:
    """Quantiles of σ, once so many years have differed as much as they typically would.

    `noise` is the variance with which one year's effect is measured.
    """
    squares = (sd**2 + noise) * 2 * gammaincinv((years - 1) / 2, 0.5) if years > 1 else 0.0
    variances = (scale * SDS) ** 2 + noise
    logs = -((years - 1) * np.log(variances) + squares / variances + SDS**2) / 2
    below = np.exp(logs - logs.max()).cumsum()
    return np.asarray(scale * SDS[np.searchsorted(below, shares * below[-1])])
