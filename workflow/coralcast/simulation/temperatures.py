"""Monthly sea temperatures of simulated climate models."""

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.randomness import stream
from coralcast.study.simulation import TrueClimate


def simulate_temperatures(climate: TrueClimate, seed: int) -> pd.DataFrame:
    """scenario, model, date, sst. The models are sim-1, sim-2 and so on, with a steady past."""
    first, parting, last = climate.years
    runs = {"historical": (first, parting, 0.0)} if first < parting else {}
    runs |= {name: (parting, last + 1, rate) for name, rate in climate.warming.items()}
    parts = []
    for model in (f"sim-{number + 1}" for number in range(climate.models)):
        sensitivity = stream(seed, "sensitivity", model).lognormal(0, climate.model_spread)
        for scenario, (start, end, per_century) in runs.items():
            years, months = np.divmod(np.arange(12 * start, 12 * end), 12)
            trend = sensitivity * per_century * (years + months / 12 - parting) / 100
            anomalies = _anomalies(climate, len(years), stream(seed, "anomalies", model, scenario))
            sst = _seasons(climate, months + 1) + trend + anomalies
            dates = [f"{year}-{month + 1:02}" for year, month in zip(years, months, strict=True)]
            parts.append(
                pd.DataFrame(
                    {"scenario": scenario, "model": model, "date": dates, "sst": sst.round(2)}
                )
            )
    return pd.concat(parts, ignore_index=True)


def _seasons(climate: TrueClimate, months: np.ndarray) -> Array:
    warmth: Array = (1 + np.cos(2 * np.pi * (months - climate.warmest_month) / 12)) / 2
    return climate.coldest_c + (climate.warmest_c - climate.coldest_c) * warmth


def _anomalies(climate: TrueClimate, months: int, rng: np.random.Generator) -> Array:
    kept = climate.anomaly_correlation
    values = rng.normal(0, climate.anomaly_sd, months)
    for month in range(1, months):
        values[month] = kept * values[month - 1] + np.sqrt(1 - kept**2) * values[month]
    return values
