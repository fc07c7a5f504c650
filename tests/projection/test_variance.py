import numpy as np
import pandas as pd
import pytest

import coralcast
from coralcast.projection.baseline import SOURCES, Varied, variance_table
from tests.projection.managed import YEARLY, covers, fits_of, simulated_dhw
from tests.support import simulated_transitions


def test_known_parts_are_recovered_though_there_are_only_two_weathers():
    rng, count = np.random.default_rng(1), 4000
    cases = [range(count), range(2), ["cool", "hot"], ["a", "b"]]
    ends = pd.MultiIndex.from_product(cases).to_frame(
        False, ["trajectory", "weather", "scenario", "model"]
    )
    ends["log_cover_cm2"] = (
        rng.normal(0, 2, count)[ends["trajectory"]]
        + rng.normal(0, 3, len(ends))
        + np.where(ends["model"] == "a", 1, -1)
        + np.where(ends["scenario"] == "hot", 1.5, -1.5)
    )
    table = variance_table(Varied(ends, SOURCES))
    assert table["variance"].tolist() == pytest.approx([4, 9, 1, 2.25], abs=0.3)
    assert table["share"].sum() == pytest.approx(1)


def split_of(folder, colonies, probability=None, **keys):
    rows = simulated_transitions(4, colonies, colonies // 8)
    keys |= {"variance_split": True, "uncertainty": {"resamples": 200}}
    fits = fits_of(folder, {"trajectories": 400}, rows, **keys)
    table = coralcast.project(fits, probability).variance
    return fits, table.query("group == 'Alpha'").set_index("source")["variance"]


def test_the_parts_add_up_to_the_projections_own_variance_and_more_tags_shrink_one(tmp_path):
    fits, few = split_of(tmp_path, 80, YEARLY)
    assert few.sum() == pytest.approx(np.log(covers(fits)["Alpha"][..., -1]).var(), rel=0.1)
    assert np.isnan(few["climate model"])
    many = split_of(tmp_path, 1280, YEARLY)[1]
    assert many["vital rates"] < few["vital rates"] / 5
    assert many["scenario"] == pytest.approx(few["scenario"], rel=0.1)


def test_models_that_differ_have_a_part_and_copies_of_one_have_none(tmp_path):
    rows, climate = simulated_dhw(tmp_path)
    assert split_of(tmp_path, 80, climate=climate)[1]["climate model"] > 0.1
    one = rows[rows["model"] == "a"]
    pd.concat([one, one.assign(model="b")]).to_csv(climate["dhw"], index=False)
    assert split_of(tmp_path, 80, climate=climate)[1]["climate model"] < 1e-12
