"""A temperature variable, read a time step or a few cells at a time, and never whole."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from math import prod

import netCDF4
import numpy as np
import xarray as xr

from coralcast.arrays import Array
from coralcast.errors import InputError
from coralcast.files.netcdf.coordinates import positions, time_name
from coralcast.files.netcdf.numbers import MOST_STEPS_A_READ, decoded, text
from coralcast.files.netcdf.times import read_times
from coralcast.files.netcdf.variables import is_air, temperature_variable

_MOST_VALUES_A_READ = 2_000_000


class Field:
    """Cells are numbered through the dimensions other than time, in the file's order."""

    def __init__(self, file: netCDF4.Dataset, name: str, label: str) -> None:
        self.label = label
        self.is_air = is_air(file, temperature_variable(file, name, label))
        self._chunks = _chunks_without_cache(file, name)
        try:
            store = xr.backends.NetCDF4DataStore(file)  # type: ignore[no-untyped-call]
            dataset = xr.open_dataset(
                store, decode_cf=False, cache=False, create_default_indexes=False
            )
        except ValueError as error:
            cause = f"the file's variables do not fit together ({error})."
            raise InputError(label, cause, "Check it with `ncdump -h`.") from None
        self._variable = dataset.variables[name]
        self.unit_label = text(self._variable, "units")
        time = time_name(dataset, self._variable, label)
        self.times = read_times(dataset, time, label)
        self._time = dataset.variables[time].dims
        self._space = {d: n for d, n in self._variable.sizes.items() if d not in self._time}
        self.positions = positions(dataset, self._variable, self._space, label)

    def step(self, index: int) -> Array:
        """Every cell at one time."""
        stored = self._variable.isel(dict.fromkeys(self._time, index)).values
        return decoded(stored.ravel(), self._variable.attrs, self.label)

    def series(self, cells: Iterable[int]) -> dict[int, Array]:
        """Cells that share a chunk are read together, so that it is unpacked only once."""
        shape = tuple(self._space.values())
        sides = [self._chunks.get(dimension, 1) for dimension in self._space]
        by_chunk: dict[tuple[int, ...], dict[int, tuple[int, ...]]] = defaultdict(dict)
        for cell in cells:
            index = tuple(map(int, np.unravel_index(cell, shape)))
            by_chunk[tuple(i // side for i, side in zip(index, sides, strict=True))][cell] = index
        found: dict[int, Array] = {}
        for indexes in by_chunk.values():
            found |= self._series_in_chunk(indexes)
        return found

    def _series_in_chunk(self, indexes: Mapping[int, tuple[int, ...]]) -> dict[int, Array]:
        axes = list(zip(*indexes.values(), strict=True))
        box = {d: slice(min(a), max(a) + 1) for d, a in zip(self._space, axes, strict=True)}
        in_box = tuple(np.array(axis) - min(axis) for axis in axes)
        box_cells = prod(side.stop - side.start for side in box.values())
        in_chunk = self._chunks.get(self._time[0], 1) if self._time else 1
        most_steps = min(MOST_STEPS_A_READ, _MOST_VALUES_A_READ // box_cells)
        steps = in_chunk * max(1, most_steps // in_chunk)
        blocks = []
        for start in range(0, len(self.times.dates), steps):
            during = dict.fromkeys(self._time, slice(start, start + steps))
            block = self._variable.isel(box | during).compute().transpose(..., *self._time)
            blocks.append(block.values[in_box].reshape(len(indexes), -1))
        values = decoded(np.hstack(blocks), self._variable.attrs, self.label)
        return dict(zip(indexes, values, strict=True))


def _chunks_without_cache(file: netCDF4.Dataset, name: str) -> dict[Hashable, int]:
    """With no cache to fill, HDF5 takes single values from an uncompressed chunk."""
    for variable in file.variables.values():
        if isinstance(variable.chunking(), list):
            variable.set_var_chunk_cache(size=1)
    dimensions, chunking = file.variables[name].dimensions, file.variables[name].chunking()
    return dict(zip(dimensions, chunking, strict=True)) if isinstance(chunking, list) else {}
