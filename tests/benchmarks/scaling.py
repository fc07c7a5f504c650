"""What ten times the work costs."""

import tempfile
import warnings
from pathlib import Path

import pandas as pd

import coralcast
from tests.benchmarks.measuring import cpu_seconds, in_new_process, peak_gb
from tests.support import census_of, simulated_transitions

USUAL = {"colonies": 200, "resamples": 100, "trajectories": 100}
SIZES = {"colonies": 10_000, "resamples": 1000, "trajectories": 1000}
CHANCES = pd.DataFrame({"scenario": "s", "year": [2017, 2100], "probability": [0.1, 0.9]})


def cost(sizes):
    """From the census to the tables of one group."""
    warnings.simplefilter("ignore", coralcast.CoralcastWarning)
    rows = simulated_transitions(colonies=sizes["colonies"], recruits=sizes["colonies"] // 10)
    keys = {
        "environments": {"stress": {"like": "normal", "multiply": {"survival": 0.7}}},
        "uncertainty": {"resamples": sizes["resamples"]},
        "projection": {"trajectories": sizes["trajectories"]},
    }

    def work():
        with tempfile.TemporaryDirectory() as folder:
            fit = coralcast.fit(census_of(Path(folder), rows, **keys))
        fit.table("lambda")
        coralcast.project(fit, CHANCES)

    return cpu_seconds(work, repeats=1), peak_gb()


def main():
    print("One simulated group, in CPU seconds and peak GB")
    for name, size in SIZES.items():
        small, large = (in_new_process(cost, USUAL | {name: size * times}) for times in (1, 10))
        print(
            f"{name}: {size:,} take {small[0]:.1f} s and {small[1]:.2f} GB; {10 * size:,} take "
            f"{large[0]:.1f} s and {large[1]:.2f} GB, which is {large[0] / small[0]:.1f} times"
        )


if __name__ == "__main__":
    main()
