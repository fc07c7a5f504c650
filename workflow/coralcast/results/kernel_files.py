"""Kernels as square CSV, for R and other programs."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from coralcast.files.atomic import replacing
from coralcast.files.output import write_csv
from coralcast.names import plain_slug
from coralcast.population.kernel import Kernel
from coralcast.population.life_cycle import life_cycle
from coralcast.rates.fit import Fit


def write_kernel_files(folder: Path, fit: Fit, kernels: Mapping[str, Kernel]) -> None:
    """`states.csv`, and a folder for each environment with K, P, H and F."""
    states = _states(fit)
    with replacing(folder) as scratch:
        scratch.mkdir()
        if kernels:
            write_csv(scratch / "states.csv", states)
        for environment, kernel in kernels.items():
            for part in "KPHF":
                matrix = pd.DataFrame(getattr(kernel, part), columns=states["state"])
                matrix.insert(0, "state", states["state"])
                write_csv(scratch / plain_slug(environment) / f"{part}.csv", matrix)


def _states(fit: Fit) -> pd.DataFrame:
    model = life_cycle(fit.form)
    stages = model.state_names
    # R keeps a name that starts with a letter as it is.
    names = [f"s{number}" for number in range(1, len(stages) + 1)]
    columns = {"state": names, "population": str(fit.name), "stage": stages}
    return pd.DataFrame(columns | {"area_cm2": model.area_cm2})
