"""How a sweep's grid is cut into blocks."""

from itertools import product

import pytest

import coralcast
from coralcast.projection.sweep import BLOCK_SECONDS, plan_blocks, usual_seconds

NAMES = ("survival", "stress_dhw", "until")


def inputs_of(lengths, **keys):
    first = {"until": 2050}
    axes = {name: [first.get(name, 1) + at for at in range(count)] for name, count in lengths}
    study = {
        "census": {"files": "census.csv"},
        "environments": {"stress": {"like": "normal"}},
        "climate": {"dhw": "dhw.csv"},
        "sweep": axes | keys,
    }
    return coralcast.load_study(study).sweep_inputs


def points(axes):
    return list(product(*(axes[name] for name in NAMES)))


@pytest.mark.parametrize(
    "keys", [{"block_points": 1}, {"block_points": 12}, {"trajectories": 30_000}]
)
def test_blocks_hold_each_point_once_and_only_those_at_an_end_follow_its_axis(keys):
    for counts in product((1, 7), (2, 7), (1, 2, 7)):
        lengths = dict(zip(NAMES, counts, strict=True))
        inputs = inputs_of(lengths.items(), **keys)
        blocks, axes = plan_blocks(inputs), inputs.sweep.axes
        assert sorted(p for block in blocks.values() for p in points(block.axes)) == points(axes)
        assert max(len(points(each.axes)) for each in blocks.values()) <= keys.get(
            "block_points", 99
        )
        for name, more in product(NAMES, (1, 9)):
            longer = plan_blocks(
                inputs_of((lengths | {name: lengths[name] + more}).items(), **keys)
            )
            inner = {key: b for key, b in blocks.items() if axes[name][-1] not in b.axes[name]}
            assert inner == {key: longer.get(key) for key in inner}


def test_the_order_of_the_axes_moves_no_block():
    lengths = list(zip(NAMES, (5, 4, 3), strict=True))
    one, other = (plan_blocks(inputs_of(each, block_points=6)) for each in (lengths, lengths[::-1]))
    assert one == other


@pytest.mark.parametrize("counts", [(100, 100, 100), (1000, 500, 2), (1000, 2, 1)])
def test_blocks_are_minutes_of_work_however_unequal_the_axes(counts):
    inputs = inputs_of(
        zip(("survival", "growth", "fission"), counts, strict=True), trajectories=500
    )
    seconds = [usual_seconds(inputs, block) for block in plan_blocks(inputs).values()]
    assert max(seconds) <= BLOCK_SECONDS
    assert sum(seconds) / len(seconds) > BLOCK_SECONDS / 2
