"""One census, in every layout that can hold it and however it is saved, gives the same tables."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

import coralcast
from tests.census.histories import HOLDS, LAYOUTS, simulated_reef, true_counts
from tests.census.saving import WAYS


def read(reef, layout, way, folder, seed):
    folder = folder / layout / way.replace("/", "")
    folder.mkdir(parents=True)
    rows, settings = LAYOUTS[layout](reef)
    files = WAYS[way](rows.sample(frac=1, random_state=seed).reset_index(drop=True), folder)
    return coralcast.read_census(coralcast.load_study({"census": {"files": [files], **settings}}))


def assert_alike(census, other, groups=2):
    """Every later table is computed from the populations alone."""
    pd.testing.assert_frame_equal(census.summary, other.summary)
    pd.testing.assert_frame_equal(census.visits, other.visits, rtol=1e-12)
    assert len(census.groups) == groups
    for group, population in census.populations.items():
        twin = other.populations[group]
        pd.testing.assert_frame_equal(population.transitions, twin.transitions, rtol=1e-12)
        np.testing.assert_equal(asdict(population.start), asdict(twin.start))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("event", HOLDS)
def test_every_layout_gives_the_true_counts_and_the_same_tables(tmp_path, event, seed):
    reef = simulated_reef(seed, event)
    first, *others = (read(reef, layout, "csv", tmp_path, seed) for layout in HOLDS[event])
    counts = true_counts(reef)
    assert first.summary[list(counts)].sum().to_dict() == counts
    assert first.summary[["unknown", "newly_tagged"]].sum().sum() == 0
    for other in others:
        assert_alike(first, other)


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_way_of_saving_gives_the_same_tables(tmp_path, subtests, layout):
    reef = simulated_reef(7, [event for event in HOLDS if layout in HOLDS[event]][-1])
    plain = read(reef, layout, "csv", tmp_path / "plain", 0)
    for seed, way in enumerate(WAYS):
        with subtests.test(way):
            assert_alike(plain, read(reef, layout, way, tmp_path, seed))
