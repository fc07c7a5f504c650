import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.special import expit
from typer.testing import CliRunner

import coralcast
from coralcast.analyses.simulation import simulate_census, simulate_temperatures, true_model
from coralcast.cli import app
from coralcast.io.study_file import read_settings
from coralcast.ipm.kernel import build_kernel
from coralcast.report.figures.cover import leading_cover
from coralcast.report.tables import Results
from coralcast.results.tables import Collector
from coralcast.steps.check import check_study
from coralcast.study.simulation import Truth
from tests.conftest import ROOT
from tests.verification.corals import STEADY, truth_of

SHIPPED = ROOT / "resources/solitary-islands-simulated"


def simulate(*words):
    return CliRunner().invoke(app, ["simulate", *map(str, words)], catch_exceptions=False)


def write_truth(folder, **group):
    group = {"colonies": 60, "sizes": {"mean": 4, "sd": 1}, "rates": STEADY} | group
    keys = {"visits": [{"date": 2016}, {"date": 2017}], "groups": {"Alpha": group}}
    (folder / "truth.yaml").write_text(yaml.safe_dump(keys))
    return folder / "truth.yaml"


def test_the_command_writes_a_study_that_fits_its_census(tmp_path):
    truth = write_truth(tmp_path)
    for folder, seed in [("a", 1), ("b", 1), ("c", 2)]:
        assert simulate(truth, tmp_path / folder, "--seed", seed).exit_code == 0
    one, same, other = ((tmp_path / f"{name}/simulated_census.csv").read_text() for name in "abc")
    assert one == same != other
    study = coralcast.load_study(tmp_path / "a/simulated.yaml")
    assert study.settings.simulated
    assert coralcast.read_census(study).summary.eval("survived + died").item() == 60


def test_a_study_that_is_kept_gets_the_truth_of_its_new_census(tmp_path):
    for colonies, flags in [(60, []), (70, ["--no-study"])]:
        truth = write_truth(tmp_path, colonies=colonies)
        simulate(truth, tmp_path / "out", *flags)
        study = coralcast.load_study(tmp_path / "out/simulated.yaml")
        assert study.truth == read_settings(Truth, truth)


def study_where_heat_helps(folder, **keys):
    group = {"colonies": 80, "sizes": {"mean": 4, "sd": 1}, "rates": STEADY}
    helped = group | {"environments": {"stress": {"survival": {"intercept": 3}}}}
    visits = [{"date": 2016, "environment": "stress"}, {"date": 2017}, {"date": 2018}]
    truth = {"visits": visits, "groups": {"Alpha": helped, "Beta": group}}
    (folder / "truth.yaml").write_text(yaml.safe_dump(truth))
    simulate(folder / "truth.yaml", folder)
    keys = yaml.safe_load((folder / "simulated.yaml").read_text()) | keys
    keys["model"]["bins"], keys["uncertainty"] = 30, {"resamples": 40}
    (folder / "simulated.yaml").write_text(yaml.safe_dump(keys))
    return folder / "simulated.yaml"


@pytest.mark.parametrize("space", [{}, {"substrate_cm2": "unlimited"}])
def test_the_true_cover_is_a_product_of_the_true_matrices_and_is_drawn(tmp_path, space):
    projection = {"until": 2026, "trajectories": 40} | space
    study = coralcast.load_study(study_where_heat_helps(tmp_path, projection=projection))
    census, years = coralcast.read_census(study), np.arange(2019, 2027)
    chances = pd.DataFrame({"scenario": "odd years", "year": years, "probability": years % 2})
    found = coralcast.project([coralcast.fit(census, name) for name in census.groups], chances)

    last = pd.read_csv(tmp_path / "simulated_census.csv").query("date == 2018 and size > 0")
    expected = {}
    for name, group in study.truth.groups.items():
        model = true_model(group)
        kernels = [build_kernel(model, group.params(each)).K for each in ("normal", "stress")]
        vectors = [model.place(last.loc[last["taxon"] == name, "size"].to_numpy())]
        for year in years:
            vectors.append(kernels[year % 2] @ vectors[-1])
        expected[name] = np.array(vectors) @ model.area_cm2
    expected["all"] = sum(expected.values())
    for name, cover_cm2 in expected.items():
        rows = found.true_cover[found.true_cover["group"] == name]
        # The product is on a finer mesh.
        assert rows["median_cm2"].tolist() == pytest.approx(cover_cm2, rel=0.002)
        for column in ("median", "lower", "upper"):
            assert rows[column].tolist() == pytest.approx(cover_cm2 / cover_cm2[0], rel=0.002)

    tables = Collector().tables() | vars(found)
    drawn = next(leading_cover(Results(tables, study.settings))).table
    assert drawn.query("series == 'odd years, true rates'")["y"].tolist() == pytest.approx(
        expected["all"] / expected["all"][0], rel=0.002
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"truth": "truht.yaml"}, "key truth.*no file matches.*truth.yaml"),
        ({"truth": "*truth.yaml"}, "key truth.*matches 2 files"),
        ({"groups": {"Both": ["Alpha", "Beta"]}, "model": {}}, "key truth.*no rates for.*'Both'"),
    ],
)
def test_a_truth_that_does_not_suit_its_study_is_named(tmp_path, keys, words):
    with pytest.raises(coralcast.InputError, match=f"(?s){words}"):
        check_study(study_where_heat_helps(tmp_path, **keys), False, print)


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        ({"survival": {"intercept": 1}}, "lacks survival.size"),
        ({"survival": {"intercept": 1, "slope": 1}}, "survival.slope is not one of its terms"),
        ({"growth": {"intercept": 0.1, "size": 1}}, "grow without limit"),
        ({"recruitment": {"settlement": 1e6}}, "the limit"),
    ],
)
def test_impossible_truth_is_refused(tmp_path, rates, words):
    with pytest.raises(coralcast.InputError, match=words):
        simulate(write_truth(tmp_path, rates=STEADY | rates), tmp_path)


def test_part_of_a_year_takes_its_share_of_each_rate():
    rates = {
        "survival": {"intercept": 1, "size": 0},
        "growth": {"intercept": 2.4, "size": 0.5},
        "growth_spread": {"intercept": np.log(0.2), "size": 0},
        "recruitment": {"settlement": 0.01},
        "recruit_size": {"mean": 1, "sd": 0.1},
    }
    group = {"colonies": 40_000, "sizes": {"mean": 4, "sd": 0}, "rates": rates}
    census = simulate_census(
        Truth(visits=[{"date": "2016-01-01"}, {"date": "2016-07-02"}], groups={"A": group})
    )
    later = census.query("date == '2016-07-02'")
    alive = np.log(later.query("fate == 'alive'")["size"])
    assert len(alive) / 40_000 == pytest.approx(np.sqrt(expit(1)), abs=0.006)
    assert (alive.mean(), alive.std()) == pytest.approx((4.2, 0.2 / np.sqrt(2)), abs=0.004)
    assert (later["fate"] == "recruit").sum() / len(alive) == pytest.approx(
        0.01 * np.exp(4) / 2, rel=0.03
    )


def test_after_many_years_each_fragment_names_a_colony_of_the_visit_before():
    census = simulate_census(truth_of(colonies=500, apart="5 years"))
    first, second, _ = (rows for _, rows in census.groupby("date"))
    assert not census.duplicated(["colony", "date"]).any()
    assert set(first["colony"]) <= set(second["colony"])
    parents = set(second["parent"]) - {""}
    assert len(parents) > 20
    assert parents <= set(first["colony"]) & set(second.query("fate == 'alive'")["colony"])


def test_temperatures_have_the_seasons_anomalies_and_trends_asked_for():
    climate = read_settings(Truth, SHIPPED / "truth.yaml").climate.model_copy(
        update={"models": 40, "model_spread": 0}
    )
    sst = simulate_temperatures(climate, seed=1)
    past = sst.query("scenario == 'historical'")
    by_month = past.groupby(past["date"].str[5:])["sst"]
    assert by_month.mean()[["08", "02"]].tolist() == pytest.approx([18.8, 24.1], abs=0.06)
    anomalies = past["sst"] - by_month.transform("mean")
    assert (anomalies.std(), anomalies.autocorr()) == pytest.approx((0.58, 0.6), abs=0.025)
    hot = sst.query("scenario == 'rcp85'")
    assert 100 * np.polyfit(hot["date"].str[:4].astype(int), hot["sst"], 1)[0] == pytest.approx(
        3.25, abs=0.06
    )


def test_the_shipped_inputs_are_what_their_truth_gives(tmp_path):
    simulate(SHIPPED / "truth.yaml", tmp_path, "--no-study")
    assert len(list(tmp_path.iterdir())) == 3
    for path in tmp_path.iterdir():
        pd.testing.assert_frame_equal(pd.read_csv(path), pd.read_csv(SHIPPED / path.name))


def test_the_shipped_truth_has_the_published_lambda_and_design():
    both = pd.read_csv(SHIPPED / "published_lambda.csv").merge(
        pd.read_csv(SHIPPED / "simulated_true_lambda.csv"), on=["group", "environment"]
    )
    assert len(both) == 8
    assert both["lambda_y"].tolist() == pytest.approx(both["lambda_x"].tolist(), abs=0.005)
    census = pd.read_csv(SHIPPED / "simulated_census.csv")
    first = census.query("date == '2016-04-15'")
    assert (len(first), first["site"].nunique(), census["site"].nunique()) == (149, 4, 5)
    assert len(first.drop_duplicates(["site", "plot"])) == 31
    assert len(census.drop_duplicates("colony").query("fate == 'alive' and parent.isna()")) == 311


def test_a_truth_whose_study_could_not_run_is_refused_before_anything_is_written(tmp_path):
    truth = write_truth(tmp_path)
    truth.write_text(truth.read_text().replace("Alpha", "all"))
    with pytest.raises(coralcast.InputError, match=r"truth.yaml.*cannot name a group"):
        simulate(truth, tmp_path / "out")
    assert not (tmp_path / "out").exists()
