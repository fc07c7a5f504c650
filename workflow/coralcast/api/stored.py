"""The vital rates that a run stored."""

from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path

import pandas as pd

from coralcast.errors import InputError, listed
from coralcast.files.records import read_record
from coralcast.population.kernel import Kernel, build_kernels
from coralcast.rates.fit import Fit
from coralcast.results.collector import Collector
from coralcast.results.populations import add_fit


@dataclass(frozen=True, eq=False)
class VitalRates:
    """One population's estimates."""

    group: str
    levels: dict[str, str]
    rates: Fit = field(repr=False)

    @property
    def environments(self) -> list[str]:
        return list(self.rates.parameters)

    @property
    def parameters(self) -> pd.DataFrame:
        """Its rows of the result table."""
        results = Collector(tuple(self.levels))
        add_fit(results, self.rates)
        return results.table("parameters")

    def kernel(self, environment: str = "normal") -> Kernel:
        if environment not in self._kernels:
            remedy = f"Choose from {listed(self._kernels)}."
            raise InputError(environment, "the study has no such environment.", remedy)
        return self._kernels[environment]

    @cached_property
    def _kernels(self) -> dict[str, Kernel]:
        return build_kernels(self.rates.form, self.rates.parameters)


def load_rates(path: str | PathLike[str]) -> VitalRates:
    """Open a parameter file from a study's `rates/`, of this version or an earlier one."""
    try:
        rates = read_record(Path(path), Fit)
    except OSError as error:
        remedy = "Give a file in results/<study>/rates/."
        raise InputError(str(path), f"it cannot be read ({error.strerror}).", remedy) from None
    return VitalRates(rates.group, rates.name.levels, rates)
