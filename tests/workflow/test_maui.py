"""The shipped study `maui`: NOAA's real census, and simulated archives, all on loopback."""

import numpy as np
import pandas as pd
import yaml

from tests.climate.downloads.archive import Ocean, guarded_environment, serving
from tests.climate.netcdf.writing import SEA_CELL
from tests.climate.simulated import measured
from tests.maui import keys_at
from tests.workflow.browser import assert_readable
from tests.workflow.reef import NO_EXPORTS, Reef
from tests.workflow.test_archives import write_model


def test_it_runs_from_its_addresses_and_again_with_the_server_stopped(shared, tmp_path):
    reef, days = Reef(tmp_path), measured("1985", "2004-12-31")
    with serving(ocean=Ocean(days.set_index(pd.to_datetime(days["date"]))["sst"])) as archive:
        keys = keys_at(archive, tmp_path)
        runs = ["historical", "ssp585"]
        shift = np.subtract(list(keys["climate"]["site"].values()), SEA_CELL)
        archive.esgf.files += write_model(tmp_path / "esgf", "Simulated-1", 0, runs, shift=shift)
        keys["climate"]["download"]["cmip"] |= {"models": "Simulated-1", "experiments": "ssp585"}
        keys["census"]["effort"]["url"] += "?token=hush"
        keys |= NO_EXPORTS | {"simulated": True, "hindcast": False, "lambda_by_interval": False}
        keys |= {"model": {"bins": 30}, "uncertainty": {"resamples": 40}}
        keys |= {"groups": {"Pocillopora": "POCS"}, "exclude": ["MOSP", "POSP"]}
        keys["projection"] = {"until": 2060, "trajectories": 40}
        (tmp_path / "reef.yaml").write_text(yaml.safe_dump(keys))
        run = reef.run(guarded_environment())
    assert run.code == 0, run.output
    assert set(reef.table("cover")["scenario"]) == {"ssp585"}
    online = reef.published()
    logs = [path.read_bytes() for path in reef.results.glob(".work/logs/**/*.log")]
    assert not [text for text in (*online.values(), *logs, run.output.encode()) if b"hush" in text]

    for step in ("download_cmip", "download_coraltemp"):
        for result in reef.results.glob(f".work/{step}/*"):
            result.unlink()
    (reef.results / "report.html").unlink()
    offline = reef.run(guarded_environment())
    assert offline.code == 0, offline.output
    assert reef.published() == online
    assert_readable(reef.results / "report.html")
