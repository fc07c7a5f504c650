"""`make verify`: bias, coverage and recovery from kills, on simulated censuses, for the docs."""

import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd

from coralcast import CoralcastWarning
from tests.conftest import SHARED
from tests.heated import HEATS
from tests.verification.contrasts import holds_zero
from tests.verification.corals import BIAS_CASES, CORALS, errors, truth_of
from tests.verification.hindcasts import lizard_island, skill_by_interval, slope_coverage
from tests.verification.intervals import LEAST_COVERAGE, held
from tests.verification.surveys import holds_truth
from tests.workflow.kills import recoveries

BIAS_SEEDS = range(1, 11)
COVERAGE_SEEDS = range(1, 201)
CONTRAST_SEEDS = range(1, 401)
SURVEY_SEEDS = range(1000)
KILLS = 20
DESIGNS = {
    "strong heatwave": {},
    "mild heatwave": {"stress": {"survival": {"intercept": -0.2}}},
    "3 years apart": {"apart": "3 years"},
}
UNCERTAINTIES = {
    "bootstrap": {"resamples": 200},
    "jackknife": {"resamples": 200, "method": "jackknife"},
}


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
    print("| Census | Interval | λ normal | λ stress | λₛ | Cover |")
    print("|---|---|---|---|---|---|")
    for name, design in DESIGNS.items():
        for method, uncertainty in UNCERTAINTIES.items():
            one = partial(held, uncertainty=uncertainty, **design)
            shares = pd.DataFrame(pool.map(one, COVERAGE_SEEDS)).astype(float).mean()
            ours = shares[["λ normal", "λ stress", "λₛ", "cover"]]
            print("|", " | ".join([name, method, *ours.map("{:.1%}".format)]), "|")
            if len(corrected := shares.filter(like="corrected")):
                cells = corrected.map("{:.1%}".format)
                print("|", " | ".join([name, "bias-corrected, not used", *cells]), "| | |")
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


def kills():
    with tempfile.TemporaryDirectory() as folder:
        same = list(recoveries(Path(folder), KILLS))
    print(f"Killed runs that then gave the same tables: {sum(same)} of {len(same)}")
    return all(same)


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    quiet = {"initializer": warnings.simplefilter, "initargs": ("ignore", CoralcastWarning)}
    with ProcessPoolExecutor(**quiet) as pool:
        passed = list(bias(pool))
        rescaling(pool)
        passed += [*coverage(pool), *contrasts(pool), *surveys(pool)]
        slopes(pool)
    passed.append(kills())
    if SHARED.is_dir():
        print(skill_by_interval(lizard_island(SHARED)).round(2).to_string())
    print(f"{sum(passed)} passed, {len(passed) - sum(passed)} failed")
    sys.exit(not all(passed))
