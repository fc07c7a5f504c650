"""Reading and checking a large simulated census, beside `pandas.read_csv` on the same file."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import coralcast
from coralcast.census.transitions import read_census
from tests.benchmarks.measuring import cpu_seconds, in_new_process, peak_gb

ROWS = (100_000, 1_000_000)
VISITS, SITES, TAXA = 5, 20, 10


def write_census(path, rows):
    """The long layout, with deaths, recruits, missed colonies and surveys of several days."""
    rng = np.random.default_rng(1)
    count = rows // 2
    first = np.where(rng.random(count) < 0.7, 0, rng.integers(1, VISITS, count))
    death = first + rng.geometric(0.2, count)
    lives = np.minimum(death, VISITS - 1) - first + 1
    colony = np.repeat(np.arange(count), lives)[:rows]
    visit = first[colony] + np.arange(rows) - (np.cumsum(lives) - lives)[colony]
    age = visit - first[colony]
    size = np.where(first > 0, 1, rng.normal(4, 1, count))[colony] + rng.normal(0.15 * age, 0.2)
    fate = np.select(
        [visit == death[colony], (age == 0) & (visit > 0), (age > 0) & (rng.random(rows) < 0.02)],
        ["dead", "recruit", "not found"],
        "alive",
    )
    pd.DataFrame(
        {
            "site": [f"Reef {n}" for n in colony % SITES],
            "colony": [f"T{n}" for n in colony],
            "taxon": [f"Coral {n}" for n in colony // SITES % TAXA],
            "date": [f"{2015 + v}-03-{10 + n % 7}" for v, n in zip(visit, colony, strict=True)],
            "size": np.where(np.isin(fate, ["alive", "recruit"]), np.exp(size).round(2), np.nan),
            "fate": fate,
        }
    ).sort_values(["date", "site"]).to_csv(path, index=False)


def measure(path):
    warnings.simplefilter("ignore", coralcast.CoralcastWarning)
    study = coralcast.load_study({"census": {"files": str(path)}})
    seconds = {
        "pandas": cpu_seconds(lambda: pd.read_csv(path)),
        "read and check": cpu_seconds(lambda: read_census(study.census_inputs, study.file)),
        "with the tables": cpu_seconds(lambda: coralcast.read_census(study)),
    }
    return seconds | {"peak GB": peak_gb()}


def main():
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        for rows in ROWS:
            path = Path(folder) / f"{rows}.csv"
            in_new_process(write_census, path, rows)
            found[rows] = in_new_process(measure, path)
    table = pd.DataFrame(found).T
    print(f"A simulated census, in CPU seconds (the best of 3)\n{table.round(2)}\n")
    for name in ("read and check", "with the tables"):
        small, large = table[name]
        print(f"{name}: {large / table['pandas'].iloc[-1]:.1f} times pandas;", end=" ")
        print(f"ten times the rows cost {large / small:.1f} times as much")


if __name__ == "__main__":
    main()
