"""`make verify`: the figures of docs/verification.md. Name any of its `PARTS` to run those."""

import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

import pandas as pd

from coralcast import CoralcastWarning
from tests.conftest import SHARED
from tests.heated import HEATS
from tests.verification.contrasts import holds_zero
from tests.verification.corals import BIAS_CASES, CORALS, errors, truth_of
from tests.verification.hindcasts import (
    CYCLONE,
    MODELS,
    hawaii,
    lizard_island,
    scores,
    slope_coverage,
)
from tests.verification.intervals import LEAST_COVERAGE, held
from tests.verification.plans import PLANNED, SIZES, planned, width_of
from tests.verification.surveys import holds_truth
from tests.verification.treatments import TREATMENTS, called_significant
from tests.verification.years import (
    HARMED,
    REEFS,
    UNHARMED,
    Reef,
    intervals_of,
    limits_of,
    tells_apart_for_four_groups,
    tells_scenarios_apart,
)
from tests.workflow.kills import recoveries

BIAS_SEEDS = range(1, 11)
COVERAGE_SEEDS = range(1, 201)
CONTRAST_SEEDS = range(1, 401)
SURVEY_SEEDS = range(1000)
YEARS_SEEDS = range(300)
HEAT_SEEDS = range(200)
PLAN_SEEDS = range(1, 31)
KILLS = 20
DESIGNS = {
    "1 year": {},
    "3 years": {"apart": "3 years"},
}
UNCERTAINTIES = {
    "bootstrap": {"resamples": 200},
    "jackknife": {"resamples": 200, "method": "jackknife"},
}


def years(pool):
    """Under the defaults, on reefs whose years differ."""
    print("| Reef | λ | Cover | λ's half-width | Cover, upper ÷ lower |\n|---|---|---|---|---|")
    for name, reef in REEFS.items():
        found = pd.DataFrame(pool.map(partial(limits_of, reef), YEARS_SEEDS)).astype(float)
        held, widths = (
            found[["λ held", "cover held"]].mean(),
            found[["λ half-width", "cover ratio"]],
        )
        cells = [*held.map("{:.1%}".format), *widths.median().map("{:.3g}".format)]
        print("|", " | ".join([name, *cells]), "|")
        if reef == Reef():
            print(widths.groupby(found["intervals"]).median().round(3).to_string())
        yield held.min() >= (0.92 if reef == Reef() else 0.85)


def heat(pool):
    """Where years differ too, a short census often cannot tell: the docs give that as it is."""
    reefs = {"No effect": UNHARMED, "Harm": HARMED}
    reefs["Harm, years alike"] = replace(HARMED, sds=(0.0, 0.0, 0.0))
    told = pd.DataFrame(
        {
            name: list(pool.map(partial(tells_scenarios_apart, reef), HEAT_SEEDS))
            for name, reef in reefs.items()
        },
        pd.Index(map(intervals_of, HEAT_SEEDS), name="intervals"),
    )
    print("Scenarios told apart", told.groupby("intervals").mean(), told.mean(), sep="\n")
    yield told["No effect"].mean() <= 0.1
    yield told["Harm, years alike"].mean() >= 0.8


def assemblages(pool):
    told = list(pool.map(tells_apart_for_four_groups, HEAT_SEEDS[:100]))
    print(f"Assemblages whose scenarios are told apart, with no effect of heat: {sum(told)} of 100")
    yield sum(told) <= 10


def treatments(pool):
    """With no plots named, nothing can allow for them: that row has no limit to keep."""
    for name, design in TREATMENTS.items():
        calls = pd.DataFrame(pool.map(partial(called_significant, **design), YEARS_SEEDS))
        print(f"{name}: {calls.mean().map('{:.1%}'.format).to_dict()}")
        yield calls.mean().max() <= 0.08 or not design.get("named", True)


def plans(pool):
    for name, (reef, year_effects) in PLANNED.items():
        # Forty years still leave the sd of the years a tenth off, and a plan with it.
        widths = pd.concat(pool.map(partial(planned, reef, year_effects, SIZES), range(7)), axis=1)
        ratios = {
            size: width / median(pool.map(partial(width_of, reef, year_effects, size), PLAN_SEEDS))
            for size, width in widths.median(axis=1).items()
        }
        print(f"{name}, planned ÷ real:", {size: round(each, 2) for size, each in ratios.items()})
        yield all(0.8 <= each <= 1.2 for each in ratios.values())


def hindcast_of(census, model):
    rows = census(SHARED, model=model | {"bins": 100})
    return scores(rows[rows["year"] != CYCLONE] if census is lizard_island else rows)


def hindcasts(pool):
    """Of real censuses, which the project cannot ship."""
    for census in (lizard_island, hawaii) if SHARED.is_dir() else ():
        tables = list(pool.map(partial(hindcast_of, census), MODELS.values()))
        print(pd.concat(tables, keys=MODELS, names=[census.__name__]).round(3).to_string())
        plain, default = (tables[at].loc[["survivors", "cover"]] for at in (0, -1))
        yield default["within"].mean() >= 0.9
        yield (default["interval_score"] <= plain["interval_score"]).all()


def error_of(coral, apart, model, seed):
    return errors(truth_of(coral, apart=apart, seed=seed), **model)


def bias(pool):
    """The limit is on the bias, the mean over censuses. One census has its own sampling error."""
    print("| Coral | Visits apart | Large class | Normal | Stress | Worst census | Limit |")
    print("|---|---|---|---|---|---|---|")
    for coral in CORALS:
        for apart, model, limit in BIAS_CASES:
            found = pd.DataFrame(pool.map(partial(error_of, coral, apart, model), BIAS_SEEDS))
            cells = [f"{found[name].mean():+.4f} ± {found[name].sem():.4f}" for name in found]
            row = [coral, apart, model.get("large_class", "none"), *cells]
            print(
                "|", " | ".join(map(str, [*row, f"{found.abs().max(axis=None):.4f}", limit])), "|"
            )
            yield found.mean().abs().max() <= limit


def rescaling(pool):
    """The option that follows Cant et al., for comparison. It has no limit to keep."""
    for coral in CORALS:
        one = partial(error_of, coral, "16 months", {"intervals": "rescaled"})
        found = pd.DataFrame(pool.map(one, BIAS_SEEDS))
        cells = [f"{found[name].mean():+.4f} ± {found[name].sem():.4f}" for name in found]
        print("|", " | ".join([coral, "16 months, `rescaled`", "none", *cells]), "| | |")


def coverage(pool):
    print("| Visits apart | Interval | λ normal | λ stress | λₛ | Cover |")
    print("|---|---|---|---|---|---|")
    for name, design in DESIGNS.items():
        for method, uncertainty in UNCERTAINTIES.items():
            one = partial(held, uncertainty=uncertainty, **design)
            shares = pd.DataFrame(pool.map(one, COVERAGE_SEEDS)).astype(float).mean()
            ours = shares[["λ normal", "λ stress", "λₛ", "cover"]]
            print("|", " | ".join([name, method, *ours.map("{:.1%}".format)]), "|")
            yield ours.min() >= LEAST_COVERAGE


def contrasts(pool):
    for method, uncertainty in UNCERTAINTIES.items():
        held = list(pool.map(partial(holds_zero, uncertainty=uncertainty), CONTRAST_SEEDS))
        print(f"Contrasts that hold zero, {method}: {sum(held) / len(held):.1%}")
        yield sum(held) / len(held) >= LEAST_COVERAGE


def surveys(pool):
    held = list(pool.map(holds_truth, SURVEY_SEEDS))
    print(f"Profile intervals of recruitment that hold the truth: {sum(held) / len(held):.1%}")
    yield sum(held) / len(held) >= LEAST_COVERAGE


def slopes(pool):
    """It has no limit to keep: the docs give it as it is."""
    designs = [(*HEATS[:3], 12), HEATS]
    for heats, shares in zip(designs, pool.map(slope_coverage, designs), strict=True):
        print(f"Slopes on heat that hold the truth, {len(heats)} intervals: {shares.to_dict()}")


def kills(_):
    with tempfile.TemporaryDirectory() as folder:
        same = list(recoveries(Path(folder), KILLS))
    print(f"Killed runs that then gave the same tables: {sum(same)} of {len(same)}")
    yield all(same)


PARTS = (
    *(years, heat, assemblages, treatments, plans, hindcasts, bias, rescaling),
    *(coverage, contrasts, surveys, slopes, kills),
)

if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    quiet = {"initializer": warnings.simplefilter, "initargs": ("ignore", CoralcastWarning)}
    wanted = [part for part in PARTS if part.__name__ in sys.argv[1:]] or PARTS
    with ProcessPoolExecutor(**quiet) as pool:
        passed = [each for part in wanted for each in part(pool) or ()]
    print(f"{sum(passed)} passed, {len(passed) - sum(passed)} failed")
    sys.exit(not all(passed))
