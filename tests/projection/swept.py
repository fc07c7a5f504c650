"""A small simulated study under heat, for the tests and the benchmark of sweeps."""

import numpy as np
import pandas as pd

from tests.support import PLAIN_FUTURE, PLAIN_MODEL, fit_of, simulated_transitions

STRESS = {"like": "normal", "multiply": {"survival": 0.7, "growth": 0.8}}


def write_temperatures(path, scenarios=("low", "high"), last=2045):
    """Monthly, with summers that vary enough for every threshold to matter."""
    months = pd.period_range("2000-01", f"{last}-12", freq="M")
    season = 25 + 2 * np.cos(2 * np.pi * (months.month - 2) / 12)
    rng = np.random.default_rng(1)
    pd.concat(
        pd.DataFrame({"scenario": scenario, "model": "sim-1", "date": months}).assign(
            sst=(season + rng.normal(np.linspace(0, 0.5 + at, len(months)), 0.8)).round(2)
        )
        for at, scenario in enumerate(scenarios)
    ).to_csv(path, index=False)


def keys_of(folder, **changes):
    """Each of `changes` is merged into the section of its name."""
    if not (folder / "sst.csv").exists():
        write_temperatures(folder / "sst.csv")
    keys = {
        "environments": {"stress": STRESS},
        "model": PLAIN_MODEL | {"bins": 20},
        "uncertainty": {"resamples": 0},
        "climate": {"sst": str(folder / "sst.csv"), "mmm": 27},
        "projection": PLAIN_FUTURE | {"until": 2040, "trajectories": 100, "resample": False},
    }
    return keys | {name: keys.get(name, {}) | change for name, change in changes.items()}


def fit_under_heat(folder, rows=None, **changes):
    rows = simulated_transitions() if rows is None else rows
    return fit_of(folder, rows, **keys_of(folder, **changes))
