"""Eleven real species under CMIP5 heat stress, against their authors' fits and another program."""

import contextlib

import pandas as pd
import pytest
import yaml

import coralcast
from tests.support import PLAIN_FUTURE, PLAIN_MODEL
from tests.verification.hindcasts import CYCLONE, lizard_island
from tests.workflow.reef import CORALCAST, call


def as_its_authors_fit_it(study):
    keys = yaml.safe_load(study.read_text())
    keys["census"]["files"] = [str(study.parent / each) for each in keys["census"]["files"]]
    keys["climate"]["dhw"] = [str(study.parent / each) for each in keys["climate"]["dhw"]]
    return keys | {"model": keys["model"] | PLAIN_MODEL, "hindcast": False}


def by_the_workflow(study, folder):
    (folder / "study.yaml").write_text(yaml.safe_dump(as_its_authors_fit_it(study)))
    done = call([*CORALCAST[:-1], folder / "study.yaml"], folder)
    assert done.returncode == 0, done.stdout
    return {path.stem: pd.read_csv(path) for path in folder.glob("results/study/tables/*")}


def with_no_resamples(study, folder):
    keys = as_its_authors_fit_it(study) | {"uncertainty": {"resamples": 0}}
    with contextlib.chdir(study.parent):
        loaded = coralcast.load_study(keys | {"projection": PLAIN_FUTURE | {"trajectories": 5}})
        census, climate = coralcast.read_census(loaded), coralcast.read_climate(loaded)
        fits = [coralcast.fit(census, group) for group in census.groups]
        tables = {name: climate.table(name) for name in ("stress_probability", "stress_model")}
        for name in ("parameters", "lambda", "lambda_by_interval", "notes"):
            tables[name] = pd.concat(fit.table(name) for fit in fits)
        tables["notes"] = pd.concat([tables["notes"], climate.table("notes")])
        return tables | {"cover": coralcast.project(fits).cover}


@pytest.mark.parametrize(
    "run", [with_no_resamples, pytest.param(by_the_workflow, marks=pytest.mark.long)]
)
def test_the_study_gives_its_authors_fits_and_another_programs_lambda(shared, tmp_path, run):
    tables = run(shared / "data/lizard-island/study.yaml", tmp_path)
    hyacinthus = tables["parameters"].query(
        "group == 'Acropora hyacinthus' and environment == 'normal'"
    )
    assert hyacinthus.query("rate in ['survival', 'growth']")["estimate"].tolist() == pytest.approx(
        [-1.369152, 0.394537, 0.223698, 0.942759], abs=1e-6
    )
    growth_rates = tables["lambda"].pivot(index="group", columns="environment", values="lambda")
    assert len(growth_rates) == 11
    for group, expected in {
        "Acropora cf. digitifera": [0.945, 0.554],
        "Acropora robusta": [0.891, 0.527],
        "Goniastrea retiformis": [1.016, 0.604],
    }.items():
        assert growth_rates.loc[group].tolist() == pytest.approx(expected, abs=0.001)
    retiformis = tables["lambda"].query("group == 'Goniastrea retiformis'").iloc[0]
    assert retiformis["wide_mesh"] == pytest.approx(1.039, abs=0.001)
    flags = set(tables["notes"].query("group == 'Goniastrea retiformis'")["check"])
    assert {"mesh_margin", "growth_slope_at_least_one"} <= flags

    series = tables["lambda_by_interval"].pivot(index="group", columns="year", values="lambda")
    series = series.dropna(subset=2014)
    assert len(series) > 8
    # The cyclone killed 241 of 249, so it is every species' worst year, and for most by far.
    against_next_worst = series[2014] / series.drop(columns=2014).min(axis=1)
    assert against_next_worst.max() < 1
    assert against_next_worst.median() < 0.25

    in_2050 = tables["stress_probability"].query("year == 2050")["probability"]
    assert in_2050.tolist() == pytest.approx([0.5537, 0.7110, 0.8390, 0.9375], abs=5e-5)
    assert "scenarios_cross" in set(tables["notes"]["check"])
    assert tables["stress_model"]["nagelkerke_r2"][0] == pytest.approx(0.3006, abs=5e-5)
    # The forecast starts after the cyclone, from the species that had a survivor.
    seen = pd.read_csv(shared / "data/lizard-island/transitions.csv").query("year == @CYCLONE")
    left = set(seen.dropna(subset="area_cm2_next")["species"])
    last = tables["cover"].query("year == 2100").dropna(subset="median")
    assert last["group"].value_counts().to_dict() == dict.fromkeys([*left, "all"], 4)


def test_every_interval_is_hindcast_and_the_cyclone_is_missed(shared):
    keys = {"uncertainty": {"resamples": 40}}
    rows = lizard_island(shared, ["Acropora cf. digitifera"], **keys)
    survivors = rows[rows["measure"] == "survivors"].set_index("year")
    seen = pd.read_csv(shared / "data/lizard-island/transitions.csv")
    seen = seen[seen["species"] == "Acropora cf. digitifera"].dropna(subset="area_cm2")
    assert survivors["observed"].to_dict() == seen.groupby("year")["surv"].sum().to_dict()
    assert survivors.loc[CYCLONE, "observed"] < survivors.loc[CYCLONE, "lower"] / 2
    assert survivors["environment_seen"].tolist() == [True] * 5 + [False]


def test_the_whole_census_has_its_authors_counts(shared):
    folder = shared / "data/lizard-island"
    census = coralcast.load_study(folder / "study.yaml").settings.census.model_dump()
    study = coralcast.load_study({"census": census | {"files": str(folder / "transitions.csv")}})
    totals = coralcast.read_census(study).summary[["survived", "died", "unknown"]].sum()
    assert totals.tolist() == [1187, 458, 8]


def test_monthly_temperatures_give_the_listed_dhw_through_the_api(shared):
    dhw = coralcast.yearly_dhw(
        shared / "data/gbr-cmip5/monthly_sst.csv", mmm=28.59, year="calendar"
    )
    stressed = (dhw["dhw_max"] >= 4).groupby(dhw["scenario"])
    assert (stressed.sum().tolist(), stressed.size().tolist()) == ([15, 39, 62], [85] * 3)
    assert dhw.query("scenario == 'rcp85' and year == 2100")["dhw_max"].item() == pytest.approx(
        45.11, abs=0.005
    )


def test_size_by_species_gives_each_species_the_survival_line_of_its_own_fit(shared):
    keys = as_its_authors_fit_it(shared / "data/lizard-island/study.yaml")
    keys |= {"uncertainty": {"resamples": 0}, "lambda_by_interval": False}
    apart = coralcast.read_census(coralcast.load_study(keys))
    keys["model"] |= {"bins": 20, "terms": {"survival": "size * species"}}
    pooled = coralcast.read_census(
        coralcast.load_study(keys | {"groups": {"Corals": apart.groups}})
    )
    effects = coralcast.fit(pooled).table("effects").query("rate == 'survival'")
    terms = effects.set_index("term")["estimate"]
    assert len(terms) == 2 * len(apart.groups) == 22
    for species in apart.groups:
        own = coralcast.fit(apart, species).rates.parameters["normal"]
        for term, prefix in {"intercept": "", "size": "size:"}.items():
            line = terms[term] + terms.get(f"{prefix}species[{species}]", 0.0)
            assert line == pytest.approx(own[f"survival.{term}"], abs=1e-6)
