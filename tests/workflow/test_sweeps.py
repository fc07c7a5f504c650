import pandas as pd

import coralcast
from tests.workflow.reef import GROUPS

SUMMARIES = {"write_tables", "draw_figures", "write_report"}


def test_a_sweep_runs_nothing_but_its_blocks_and_an_extension_only_the_new_ones(reef):
    for thresholds in ([1, 0.5], [1, 0.5, 0]):
        reef.set(sweep={"survival": [1, 1.2], "hotspot_threshold": thresholds, "block_points": 4})
        run = reef.run()
        assert run.code == 0, run.output
        rules = [job.split("/")[0] for job in run.jobs - SUMMARIES]
        assert rules == ["sweep_block"] * len(GROUPS)

    census = coralcast.read_census(coralcast.load_study(reef.folder / "reef.yaml"))
    expected = coralcast.sweep([coralcast.fit(census, group) for group in census.groups])
    pd.testing.assert_frame_equal(
        reef.table("sweep").drop(columns="group"), expected.drop(columns="group"), rtol=1e-9
    )
    assert "Sweep: Alpha" in (reef.results / "report.html").read_text()
