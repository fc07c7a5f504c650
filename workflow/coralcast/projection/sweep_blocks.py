"""A sweep's grid of points, cut into blocks that stay the same when an axis is extended."""

import hashlib
import json
import math
from collections.abc import Mapping
from itertools import product
from statistics import fmean

from coralcast.projection.sweep_cost import Work
from coralcast.study.inputs import BlockInputs, SweepInputs
from coralcast.study.sweep import Axes

BLOCK_SECONDS = 180

_MOST_POINTS = 50_000
# A block's values are passed on a command line.
_LONGEST_EDGE = 2000
# Blocks are planned before any file is read, and must not move when the files change.
_USUAL_START = 2020
_FEWEST_YEARS = 10


def plan_blocks(inputs: SweepInputs) -> dict[str, BlockInputs]:
    """By name, which comes from the block's values alone."""
    axes = dict(sorted(inputs.sweep.axes.items()))
    cuts = [
        [axes[name][at : at + edge] for at in range(0, len(axes[name]), edge)]
        for name, edge in _shape(axes, inputs).items()
    ]
    tiles = (dict(zip(axes, values, strict=True)) for values in product(*cuts))
    return {_name(tile): inputs.block(tile) for tile in tiles}


def _shape(axes: Axes, inputs: SweepInputs) -> dict[str, int]:
    """Lengthen each edge in turn, until the block is full or the edge spans its axis.

    So an axis's length matters only if every block spans it, and so lies at its end.
    """
    shape, growing = dict.fromkeys(axes, 1), list(axes)
    while growing:
        for name in tuple(growing):
            longer = shape | {name: shape[name] + 1}
            if longer[name] <= min(len(axes[name]), _LONGEST_EDGE) and _fits(longer, axes, inputs):
                shape = longer
            else:
                growing.remove(name)
    return shape


def _fits(shape: Mapping[str, int], axes: Axes, inputs: SweepInputs) -> bool:
    points = math.prod(shape.values())
    if inputs.sweep.block_points:
        return points <= inputs.sweep.block_points
    until = max(axes["until"][: shape["until"]]) if "until" in axes else inputs.until
    return points <= _MOST_POINTS and _usual_seconds(inputs, shape, until) <= BLOCK_SECONDS


def usual_seconds(inputs: SweepInputs, block: BlockInputs) -> float:
    """The work in a block, as far as the study file alone can tell."""
    return _usual_seconds(inputs, block.lengths, fmean(block.last_years))


def _usual_seconds(inputs: SweepInputs, shape: Mapping[str, int], until: float) -> float:
    return Work.of(inputs).seconds(shape, max(until - _USUAL_START, _FEWEST_YEARS))


def _name(tile: Axes) -> str:
    return hashlib.sha256(json.dumps(tile).encode()).hexdigest()[:16]
