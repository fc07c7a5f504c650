"""Studies whose climate comes from simulated archives, through real Snakemake."""

import shutil

import numpy as np
import pandas as pd
import pytest
import yaml

import coralcast
from coralcast.names import slug
from coralcast.steps.check import check_study
from tests.climate.downloads.archive import Ocean, Published, guarded_environment, serving
from tests.climate.netcdf.writing import SITE, write_run
from tests.climate.simulated import measured, with_sst
from tests.support import simulated_transitions
from tests.workflow.reef import FROM_ARCHIVES, NO_EXPORTS, Reef

SPANS = {"historical": (1985, 2014), "ssp126": (2015, 2060), "ssp585": (2015, 2060)}
WARMING = {"historical": 0, "ssp126": 0.8, "ssp585": 2.5}


def write_model(folder, model, bias, scenarios=SPANS, **grid):
    folder.mkdir(exist_ok=True)
    for seed, scenario in enumerate(scenarios):
        first, last = SPANS[scenario]
        months = np.arange(12 * (last - first + 1))
        warming = np.linspace(0, WARMING[scenario], len(months))
        weather = np.random.default_rng([seed, len(model)]).normal(warming, 0.5)
        sst = 25 + bias + 3 * np.cos(2 * np.pi * (months - 1) / 12) + weather
        path = folder / f"tos_Omon_{model}_{scenario}_r1i1p1f1_gn_{first}01-{last}12.nc"
        write_run(path, sst, start=(first, 1), model=model, scenario=scenario, unit="K", **grid)
        yield Published(path, model, scenario)


def write_study(folder, **keys):
    (folder / "reef.yaml").write_text(yaml.safe_dump({"simulated": True, **NO_EXPORTS, **keys}))
    return Reef(folder)


def test_from_downloads_to_projections_and_then_offline(tmp_path):
    files = [*write_model(tmp_path / "esgf", "Warm-1", 2), *write_model(tmp_path / "esgf", "C", -1)]
    days = with_sst(measured("1985", "2019-12-31"), 30.0, "2017-02")
    days = with_sst(days, np.nan, "2003-07-1")
    ocean = Ocean(days.set_index(pd.to_datetime(days["date"]))["sst"], lambda _, east: east < 153.2)
    pd.concat(
        simulated_transitions(year, year=year, survival=survival).assign(date=f"{year}-10-01")
        for year, survival in {2015: 0.5, 2016: -1, 2017: 0.5}.items()
    ).to_csv(tmp_path / "census.csv", index=False)

    with serving(files, ocean) as archive:
        reef = write_study(
            tmp_path,
            census={"files": ["census.csv"], "layout": "transitions"},
            environments="observed",
            climate={"site": SITE.model_dump(), "download": archive.download_settings()},
            model={"bins": 40},
            uncertainty={"resamples": 40},
            projection={"until": 2060, "trajectories": 40},
        )
        shown = []
        check_study(tmp_path / "reef.yaml", False, shown.append)
        assert "CoralTemp" in shown[0]
        assert not archive.requests
        run = reef.run(guarded_environment())
    assert run.code == 0, run.output
    assert files[0].path.name in run.output
    assert sum(job.startswith("extract_sst/") for job in run.jobs) == 6
    assert not [name for name in FROM_ARCHIVES if reef.table(name).empty]
    assert reef.table("census_heat")["environment"].tolist() == ["normal", "stress", "normal"]
    shifts = reef.table("bias_correction").groupby("model")["shift_c"].mean()
    assert shifts.to_dict() == pytest.approx({"C": 1, "Warm-1": -2}, abs=0.1)
    assert "site_on_land" in set(reef.table("notes")["check"])
    assert set(reef.table("cover")["scenario"]) == {"ssp126", "ssp585"}
    assert not [name for name, text in reef.published().items() if bytes(tmp_path) in text]

    online = reef.published()
    shutil.rmtree(tmp_path / "results")
    offline = reef.run(guarded_environment())
    assert offline.code == 0, offline.output
    assert reef.published() == online


@pytest.mark.long
def test_a_climate_alone_reruns_by_model_and_names_a_cut_off_file(tmp_path):
    files = list(write_model(tmp_path / "cmip", "A", 0))
    reef = write_study(tmp_path, climate={"site": SITE.model_dump(), "sst": "cmip/*.nc"})
    assert reef.run().code == 0
    assert "Heat stress" in (reef.results / "report.html").read_text()
    in_memory = coralcast.read_climate(coralcast.load_study(tmp_path / "reef.yaml"))
    for name in ("dhw", "stress_probability", "stress_tests"):
        pd.testing.assert_frame_equal(reef.table(name), in_memory.table(name))
    assert not reef.run().jobs

    list(write_model(tmp_path / "cmip", "BB", 1, ["historical", "ssp585"]))
    extracted = {job for job in reef.run().jobs if job.startswith("extract_sst")}
    assert extracted == {f"extract_sst/{slug(f'BB/{name}')}" for name in ("historical", "ssp585")}

    before = reef.published()
    files[1].path.write_bytes(files[1].path.read_bytes()[:20_000])
    for _ in range(2):
        run = reef.run()
        assert run.code != 0
        assert f"{files[1].path.name}: " in run.last_line
        assert "cut off" in run.last_line
    assert reef.published() == before


@pytest.mark.long
def test_observations_alone_leave_the_future_normal(tmp_path):
    with_sst(measured("2015", "2019-12-31"), 30.0, "2017-02").to_csv(tmp_path / "seen.csv")
    simulated_transitions().to_csv(tmp_path / "census.csv", index=False)
    reef = write_study(
        tmp_path,
        census={"files": ["census.csv"], "layout": "transitions"},
        climate={"observed": "seen.csv", "mmm": 28},
        uncertainty={"resamples": 0},
        projection={"until": 2020, "trajectories": 1},
    )
    run = reef.run()
    assert run.code == 0, run.output
    assert reef.table("dhw")["dhw_max"].max() == 8
    assert set(reef.table("cover")["scenario"]) == {"constant"}
    assert "no_future_climate" in set(reef.table("notes")["check"])
