"""A sweep of one simulated group under one scenario, beside the cost that `check` foresees."""

import math
import resource
import sys
import tempfile
import time
import warnings
from pathlib import Path

import pandas as pd

import coralcast
from coralcast.projection.sweep import Work, plan_blocks, usual_seconds
from tests.benchmarks.census import in_new_process
from tests.projection.swept import fit_under_heat

POINTS = (1_000, 10_000)
BINS, START, UNTIL = 200, 2017, 2100


def fitted(folder, **lengths):
    """With a chance of stress that rises from 0.1 to 0.9, so that no two trajectories are alike."""
    warnings.simplefilter("ignore", coralcast.CoralcastWarning)
    chances = {"scenario": "warming", "year": [START, UNTIL], "probability": [0.1, 0.9]}
    pd.DataFrame(chances).to_csv(folder / "chances.csv", index=False)
    return fit_under_heat(
        folder,
        model={"bins": BINS},
        projection={"until": UNTIL},
        climate={"sst": [], "mmm": "noaa", "probability": str(folder / "chances.csv")},
        sweep={name: {"from": 0.5, "to": 1.5, "steps": steps} for name, steps in lengths.items()},
    )


def measure(folder, points):
    fit = fitted(folder, survival=10, growth=10, recruitment=points // 100)
    began = time.process_time()
    assert len(coralcast.sweep(fit)) == points
    seconds = time.process_time() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    inputs = fit.study.sweep_inputs
    work, blocks = Work.of(inputs, scenarios=1), plan_blocks(inputs).values()
    return {
        "CPU seconds": seconds,
        "foreseen": sum(work.seconds(block.lengths, UNTIL - START) for block in blocks),
        "peak MB": peak / (1e6 if sys.platform == "darwin" else 1e3),
    }


def plan_a_million(folder):
    inputs = fitted(folder, survival=100, growth=100, recruitment=100).study.sweep_inputs
    began = time.process_time()
    blocks = plan_blocks(inputs).values()
    seconds = time.process_time() - began
    assert sum(math.prod(block.lengths.values()) for block in blocks) == 1_000_000
    longest = max(usual_seconds(inputs, block) for block in blocks)
    return f"{len(blocks)} blocks of up to {longest:.0f} s, planned in {seconds:.2f} s"


def main():
    with tempfile.TemporaryDirectory() as folder:
        found = {points: in_new_process(measure, Path(folder), points) for points in POINTS}
        planned = plan_a_million(Path(folder))
    table = pd.DataFrame(found).T
    print(f"A sweep with {BINS} bins, {UNTIL - START} years and 100 trajectories")
    print(f"{table.round(1)}\n")
    ratios = table.iloc[-1] / table.iloc[0]
    print(f"Ten times the points cost {ratios['CPU seconds']:.1f} times the time,", end=" ")
    print(f"and {ratios['peak MB']:.2f} times the memory")
    print(f"A million points: {planned}")


if __name__ == "__main__":
    main()
