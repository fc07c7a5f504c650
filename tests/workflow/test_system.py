"""Connected sites with an event, through the workflow."""

import re

import pandas as pd
import yaml

from tests.projection.test_connectivity import SHARES, SITES
from tests.workflow.reef import FROM_SYSTEMS, NO_EXPORTS, Reef


def test_the_report_has_the_system_and_new_shares_or_chances_refit_nothing(tmp_path):
    def run(probability, shares):
        pd.DataFrame(shares, columns=["source", "sink", "share"]).to_csv(tmp_path / "larvae.csv")
        cyclone = {"like": "normal", "multiply": {"survival": 0.3}, "probability": probability}
        keys = {
            "census": {"files": "census.csv", "layout": "transitions"},
            "by": ["site"],
            "environments": {"cyclone": cyclone},
            "model": {"bins": 20},
            "uncertainty": {"resamples": 40},
            "projection": {"until": 2040, "trajectories": 40, "connectivity": "larvae.csv"},
            "sweep": {"cyclone.probability": [0, 0.2], "trajectories": 10},
        }
        (tmp_path / "reef.yaml").write_text(yaml.safe_dump(keys | NO_EXPORTS))
        done = reef.run()
        assert done.code == 0, done.output
        return {job.partition("/")[0] for job in done.jobs}

    reef = Reef(tmp_path)
    pd.concat(SITES.values()).to_csv(tmp_path / "census.csv", index=False)
    run(0.1, SHARES)
    assert not [name for name in (*FROM_SYSTEMS, "sweep", "survey_plan") if reef.table(name).empty]
    page = re.sub(r'src="[^"]*"', "", (reef.results / "report.html").read_text(encoding="utf-8"))
    for text in ("The whole system", "with no cyclone", "The next survey"):
        assert text in page
    assert not re.search(r"\bnan\b", page)
    rerun = run(0.2, SHARES[:2])
    assert {"project_cover", "analyse_system", "split_risk"} <= rerun
    assert not rerun & {"fit_rates", "resample_rates", "analyse_kernels"}
