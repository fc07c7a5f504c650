"""What ten times the connected sites cost."""

import tempfile
import warnings
from pathlib import Path

import pandas as pd

import coralcast
from coralcast.steps import registry
from tests.benchmarks.measuring import cpu_seconds, in_new_process, peak_gb
from tests.levels import at_site, census_by_site, fits_of

CHANCES = pd.DataFrame({"scenario": "s", "year": [2017, 2100], "probability": [0.1, 0.9]})


def cost(count):
    """Of one simulated group's system, from its resampled rates to its tables.

    Every site sends larvae to every other.
    """
    warnings.simplefilter("ignore", coralcast.CoralcastWarning)
    sites = pd.DataFrame({"source": [f"S{at}" for at in range(count)]})
    shares = sites.merge(sites.rename(columns={"source": "sink"}), how="cross")
    with tempfile.TemporaryDirectory() as name:
        shares.assign(share=1 / count).to_csv(path := Path(name, "larvae.csv"), index=False)
        census = census_by_site(
            Path(name),
            *(at_site(site, at, survival=1.0) for at, site in enumerate(sites["source"])),
            environments={"stress": {"like": "normal", "multiply": {"survival": 0.7}}},
            model={"bins": 100},
            projection={"trajectories": 40, "connectivity": str(path)},
            hindcast=False,
            lambda_by_interval=False,
        )
    fits = list(fits_of(census).values())
    for fit in fits:
        fit.result(registry.resample_rates)
    return cpu_seconds(lambda: coralcast.project(fits, CHANCES), repeats=1), peak_gb()


def main():
    small, large = (in_new_process(cost, count) for count in (20, 200))
    print(
        f"20 connected sites take {small[0]:.1f} CPU s and {small[1]:.2f} GB; 200 take "
        f"{large[0]:.1f} s and {large[1]:.2f} GB, which is {large[0] / small[0]:.1f} times"
    )


if __name__ == "__main__":
    main()
