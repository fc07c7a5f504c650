"""Simulated reefs whose years differ, and how often coralcast's 95% limits hold their truth.

The simulator and its truths share no code with coralcast. Each year has a normal effect on
survival's logit, on growth in ln area and on ln recruitment.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

import coralcast
from coralcast.fitting.bootstrap import resample_rates
from coralcast.fitting.sample import COLUMNS
from coralcast.fitting.vital_rates import fit_rates
from coralcast.ipm.long_run import long_run_limits, resampled_growth
from coralcast.ipm.mesh import Start
from coralcast.names import PopulationName
from coralcast.projection.drivers import Drivers
from coralcast.projection.project import project
from coralcast.projection.risk import compare_scenarios
from coralcast.projection.scenario import Scenario
from coralcast.projection.trajectories import assemblage
from coralcast.report.claims import is_clear_of_zero
from coralcast.steps.scenarios import member_of

FIRST_YEAR, YEARS_AHEAD, RESAMPLES = 2010, 10, 200
EDGES = np.linspace(-3, 11, 141)
SIZES = (EDGES[1:] + EDGES[:-1]) / 2
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
WEIGHTS = WEIGHTS / WEIGHTS.sum()
NAME = PopulationName("Simulated")
CHANCES = pd.DataFrame({"scenario": ["cool", "hot"], "probability": [0.1, 0.7]}).merge(
    pd.DataFrame({"year": range(FIRST_YEAR, 2060)}), how="cross"
)
NO_TABLES = pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)


@dataclass(frozen=True)
class Reef:
    sds: tuple = (0.5, 0.1, 0.5)
    """Of the years' effects on survival, growth and recruitment."""
    growth: tuple = ((1.0, 0.0, 0.35),)
    """The share, mean and sd of each normal in growth's residual."""
    error: float = 0.0
    """The sd of each measurement of ln area."""
    sites: tuple = ((0.0, 0.0, 0.0),)
    """Each one's lasting effects on the three rates."""
    survival: float = 0.3
    """Its logit at 1 cm²."""
    heat: tuple | None = None
    """The effects of a heatwave, which comes in the last interval."""

    def rates(self, size, effects):
        """The chance of survival, the mean next size, and the recruits of a survivor."""
        return (
            expit(self.survival + 0.35 * size + effects[0]),
            0.75 + 0.85 * size + effects[1],
            0.0012 * np.exp(size + effects[2]),
        )

    def kernel(self, effects):
        lives, mean, recruits = self.rates(SIZES, effects)
        grows = sum(share * _binned(mean + shift, sd) for share, shift, sd in self.growth)
        return lives * (grows + recruits * _binned(np.array([1.5]), 0.5))

    def mean_kernel(self, effects):
        """Over years. The three effects are independent, so each is averaged by itself."""
        years = [self.rates(SIZES, effects + node * np.array(self.sds)) for node in NODES]
        lives, recruits = (WEIGHTS @ [year[at] for year in years] for at in (0, 2))
        mean = self.rates(SIZES, effects)[1]
        grows = sum(
            share * _binned(mean + shift, np.hypot(sd, self.sds[1]))
            for share, shift, sd in self.growth
        )
        return lives * (grows + recruits * _binned(np.array([1.5]), 0.5))

    @cache  # noqa: B019
    def growth_rate(self, effects=(0.0, 0.0, 0.0)):
        """λ of the mean kernel, over years and sites."""
        kernel = np.mean([self.mean_kernel(np.add(site, effects)) for site in self.sites], axis=0)
        return np.linalg.eigvals(kernel).real.max()

    def census(self, colonies, intervals, rng, shared=None):
        """Its transitions, and each site's true sizes at the end. New tags replace the dead.

        `shared` are the years' effects on all groups, which make half of the variance.
        """
        each, parts, tagged = colonies // len(self.sites), [], 0
        sizes, seen, tags = ([np.zeros(0) for _ in self.sites] for _ in range(3))
        for year in range(intervals):
            effects = rng.normal(0, self.sds)
            effects = effects if shared is None else (effects + shared[year]) / np.sqrt(2)
            is_hot = self.heat is not None and year == intervals - 1
            for at, site in enumerate(self.sites):
                new = rng.normal(4.2, 1.2, max(each - len(sizes[at]), 0))
                size = np.append(sizes[at], new)
                first = np.append(seen[at], new + rng.normal(0, self.error, len(new)))
                tag = np.append(tags[at], tagged + np.arange(len(new)))
                own = effects + site + (np.array(self.heat) if is_hot else 0)
                lives, mean, recruits = self.rates(size, own)
                alive = rng.random(len(size)) < lives
                shares, shifts, sds = np.array(self.growth).T
                part = rng.choice(len(shares), len(size), p=shares)
                born = rng.normal(1.5, 0.5, rng.poisson(recruits[alive].sum()))
                after = np.append(
                    np.where(alive, rng.normal(mean + shifts[part], sds[part]), np.nan), born
                )
                measured = after + rng.normal(0, self.error, len(after))
                tag = np.append(tag, tagged + len(new) + np.arange(len(born)))
                tagged += len(new) + len(born)
                rows = {
                    "colony": tag.astype(int),
                    "environment": "stress" if is_hot else "normal",
                    "fate": [*np.where(alive, "survived", "died"), *["recruit"] * len(born)],
                    "area_cm2": np.exp(np.append(first, np.full(len(born), np.nan))),
                    "area_next_cm2": np.exp(measured),
                    "site": at,
                    "visit": FIRST_YEAR + year,
                }
                parts.append(pd.DataFrame(rows))
                stays = ~np.isnan(after)
                sizes[at], seen[at], tags[at] = after[stays], measured[stays], tag[stays]
        rows = pd.concat(parts, ignore_index=True)
        same = {"years": 1.0, "pieces": np.nan, "followed": 1.0, "stress_share": 1.0}
        return rows.assign(visit_next=rows["visit"] + 1, **same), sizes

    def future_cover(self, sizes, rng):
        """One true future: the cover after `YEARS_AHEAD` new years, relative to now."""
        vectors = [np.histogram(each.clip(EDGES[0], EDGES[-1]), EDGES)[0] for each in sizes]
        start = np.sum(vectors @ np.exp(SIZES))
        for effects in rng.normal(0, self.sds, (YEARS_AHEAD, 3)):
            vectors = [
                self.kernel(effects + site) @ own
                for site, own in zip(self.sites, vectors, strict=True)
            ]
        return np.sum(vectors @ np.exp(SIZES)) / start


def _binned(means, sd):
    below = ndtr((EDGES[1:-1, None] - means) / sd)
    return np.diff(below, axis=0, prepend=0, append=1)


REEFS = {
    "Years differ": Reef(),
    "Twice as much": Reef(sds=(1.0, 0.2, 1.0)),
    "Years are alike": Reef(sds=(0.0, 0.0, 0.0)),
    "Skewed growth": Reef(growth=((0.85, 0.12, 0.22), (0.15, -0.68, 0.6))),
    "Errors of measurement": Reef(error=0.15),
    "Four sites that differ": Reef(
        sites=((-0.6, 0.05, 0.4), (-0.2, -0.1, -0.4), (0.2, 0.1, -0.2), (0.6, -0.05, 0.2))
    ),
}
# λ is 0.8 in normal years, and 0.3 in a heatwave.
HARMED = Reef(survival=-0.42, heat=(-2.12, -0.15, -0.7))
UNHARMED = replace(HARMED, heat=(0.0, 0.0, 0.0))


def fitted(rows, seed, until, model=None, probability=None, name=NAME):
    """The fit, its draws and its scenario, under the defaults but for a coarser mesh."""
    last_year = int(rows["visit_next"].max())
    study = coralcast.load_study(
        {
            "census": {"files": "simulated.csv"},
            "seed": seed,
            "environments": {"stress": {"years": last_year - 1}} if probability is not None else {},
            "model": {"bins": 50, **(model or {})},
            "uncertainty": {"resamples": RESAMPLES},
            "projection": {"until": last_year + until, "trajectories": RESAMPLES},
        }
    )
    fit = fit_rates(rows, NO_TABLES, study.fit_inputs(name))
    draws = resample_rates(fit, rows, NO_TABLES, study.resample_inputs(name))
    living = rows.loc[rows["visit_next"] == last_year, "area_next_cm2"].dropna()
    start, settings = (
        Start(last_year, tuple(living), observed_cm2=living.sum()),
        study.projection_inputs(NAME),
    )
    member = member_of(fit, draws, start, None, settings)
    return fit, draws, Scenario([member], Drivers(probability), settings, "simulated")


def intervals_of(seed):
    return 2 + seed % 5


def limits_of(reef, seed, intervals=None, model=None):
    """One census of 100 to 300 colonies over 2 to 6 intervals: its limits, and if they hold."""
    rng = np.random.default_rng(seed)
    colonies, intervals = rng.integers(100, 301), intervals or intervals_of(seed)
    rows, sizes = reef.census(colonies, intervals, rng)
    fit, draws, scenario = fitted(rows, seed, YEARS_AHEAD, model)
    lower, upper = long_run_limits(draws, resampled_growth(fit.form, draws.long_run, "normal"))
    least, most = np.quantile(project(scenario)[NAME].relative_cover[:, 0, -1], [0.025, 0.975])
    return {
        "intervals": intervals,
        "λ held": lower <= reef.growth_rate() <= upper,
        "cover held": least <= reef.future_cover(sizes, rng) <= most,
        "λ half-width": (upper - lower) / 2,
        "cover ratio": most / least,
        **{f"sd {rate}": sds[0] for rate, sds in draws.year_sds.items()},
    }


def tells_scenarios_apart(reef, seed, model=None):
    """Whether the paired interval of λₛ, between rare and frequent heatwaves, excludes zero."""
    rng = np.random.default_rng(seed)
    rows = reef.census(rng.integers(100, 301), intervals_of(seed), rng)[0]
    scenario = fitted(rows, seed, 30, model, CHANCES)[2]
    paired = compare_scenarios(project(scenario)[NAME])[0].iloc[0]
    return not paired["lower"] <= 0 <= paired["upper"]


def tells_apart_for_four_groups(seed):
    """The same for their assemblage, with no effect of heat, as the report judges it."""
    rng, intervals, scenarios = np.random.default_rng(seed), intervals_of(seed), []
    shared = rng.normal(0, UNHARMED.sds, (intervals, 3))
    for group in "ABCD":
        rows = UNHARMED.census(rng.integers(100, 301), intervals, rng, shared)[0]
        scenarios.append(fitted(rows, seed, 30, None, CHANCES, PopulationName(group))[2])
    together = replace(scenarios[0], populations=[each.populations[0] for each in scenarios])
    return is_clear_of_zero(compare_scenarios(assemblage(project(together).values()))[0].iloc[0])
