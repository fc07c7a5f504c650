import re

import pandas as pd
import pytest

import coralcast
from tests.workflow.reef import call

SUMMARIES = {"write_tables", "draw_figures", "write_report"}


@pytest.mark.long
def test_a_sweep_runs_nothing_but_its_blocks_and_an_extension_only_the_new_ones(reef):
    axes = {"survival": [1, 1.2], "hotspot_threshold": [1, 0.5], "block_points": 4}
    reef.set(sweep=axes)
    run = reef.run()
    assert run.code == 0, run.output
    # The groups share their space, and so their blocks.
    assert [job.split("/")[0] for job in run.jobs - SUMMARIES] == ["sweep_block"]

    census = coralcast.read_census(coralcast.load_study(reef.folder / "reef.yaml"))
    expected = coralcast.sweep([coralcast.fit(census, group) for group in census.groups])
    # A column of zeros is read back from its file as whole numbers.
    found, expected = (each.drop(columns="group") for each in (reef.table("sweep"), expected))
    pd.testing.assert_frame_equal(found.astype({"at_ceiling": float}), expected, rtol=1e-9)
    assert "Sweep: Alpha" in (reef.results / "report.html").read_text()

    reef.set(sweep=axes | {"hotspot_threshold": [1, 0.5, 0]})
    planned = call([*reef.command(), "--dry-run"], reef.folder).stdout
    rules = re.findall(r"^(?:local)?rule (\w+):", planned, re.MULTILINE)
    assert [rule for rule in rules if rule not in {*SUMMARIES, "all"}] == ["sweep_block"]
