"""What the key `sweep` takes, what it refuses, and what `coralcast check` says of it."""

import re

import pytest
import yaml

import coralcast
from coralcast import InputError
from coralcast.results.projections import setting_notes
from coralcast.steps.check import check_study
from tests.projection.swept import keys_of
from tests.support import simulated_transitions

CENSUS = {"census": {"files": "census.csv", "layout": "transitions"}}
STRESS = {"environments": {"stress": {"like": "normal"}, "storm": {"like": "normal"}}}


def load(sweep, **keys):
    return coralcast.load_study(CENSUS | {"sweep": sweep} | keys)


def test_a_range_has_both_ends_and_its_extension_starts_with_the_same_values():
    short, long = (
        load({"growth": {"from": 0.5, "to": to, "steps": steps}}).settings.sweep.axes["growth"]
        for to, steps in ((2, 16), (3.3, 29))
    )
    assert short == long[:16] == tuple(tenths / 10 for tenths in range(5, 21))


@pytest.mark.parametrize(
    ("sweep", "keys", "words"),
    [
        ({"survivl": [1]}, {}, "Did you mean 'survival'"),
        ({"trajectory": 5}, {}, "Did you mean 'trajectories'"),
        ({"bins": [50]}, {}, "fitted again. This study can sweep survival, mortality"),
        ({"model.large_class": [50]}, {}, "fitted again"),
        ({"size_cm2": [5]}, {}, "fitted again"),
        ({"climate.stress_dhw": [4]}, {}, "its last word alone, 'stress_dhw'"),
        ({"per_cm2": [1]}, {}, "recruitment is not given"),
        ({"stress_dhw": [4]}, STRESS, "no future climate"),
        ({"stress.growth": [1]}, STRESS, "no future climate"),
        ({"storm.growth": [1]}, STRESS, "only normal, stress and events"),
        ({"mmm": [27]}, {"climate": {"sst": "a.csv"}}, "no environment named stress"),
        ({"stress_dhw": [4]}, STRESS | {"climate": {"probability": "a.csv"}}, "gives the chance"),
        ({"mmm": [27]}, STRESS | {"climate": {"dhw": "a.csv"}}, "gives the degree heating"),
        ({"mmm": [300]}, STRESS | {"climate": {"sst": "a.csv"}}, "from 5 to 40"),
        ({"survival": [1, -1]}, {}, "-1 cannot be used here"),
        ({"survival": [1, 0.5, 1]}, {}, "1 more than once"),
        ({"survival": []}, {}, "at least one item"),
        ({"survival": [1, float("nan")]}, {}, "finite"),
        ({"survival": {"from": 1, "to": 2}}, {}, "survival.steps: this key is missing"),
        ({"survival": {"from": 1, "to": 2, "step": 3}}, {}, "Did you mean 'steps'"),
        ({"until": {"from": 2050, "to": 2051, "steps": 3}}, {}, "2050.5 cannot .* a whole year"),
        ({"growth": [1]}, {"by": ["growth"]}, "a `by` column has the same name"),
        ({"trajectories": 5}, {}, "it has no axis"),
        (dict.fromkeys(["growth", "fission", "survival"], tuple(range(300))), {}, "27,000,000"),
        ({"growth": [1]}, {"census": None, "climate": {"dhw": "a.csv"}}, "no census"),
    ],
)
def test_a_sweep_that_cannot_work_is_refused(sweep, keys, words):
    with pytest.raises(InputError, match=words) as refusal:
        load(sweep, **keys)
    assert "key sweep" in refusal.value.place


def test_the_refusal_has_the_line_of_the_axis(tmp_path):
    (tmp_path / "a.yaml").write_text("census: {files: a.csv}\nsweep:\n  growth: 1\n  bins: [9]\n")
    with pytest.raises(InputError, match=r"a\.yaml, line 4, key sweep\.bins"):
        coralcast.load_study(tmp_path / "a.yaml")


def test_a_census_sorted_by_observed_heat_is_said_to_stay_so():
    keys = {"environments": "observed", "climate": {"sst": "a.csv", "observed": "b.csv"}}
    (note,) = setting_notes(load({"stress_dhw": [4, 8]}, **keys).sweep_inputs)
    assert "stays sorted as in the study" in note.message
    assert not list(setting_notes(load({"growth": [1, 2]}, **keys).sweep_inputs))


def test_check_counts_the_points_the_jobs_and_the_hours(tmp_path):
    def said(sweep):
        shown, path = [], tmp_path / "reef.yaml"
        path.write_text(yaml.safe_dump(CENSUS | keys_of(tmp_path) | {"sweep": sweep}))
        check_study(path, False, shown.append)
        return shown[0]

    simulated_transitions().to_csv(tmp_path / "census.csv", index=False)
    axes = {name: {"from": 0, "to": 2, "steps": 100} for name in ("growth", "survival", "fission")}
    text = said(axes | {"block_points": 1000})
    assert re.search(r"1,000,000 points for 1 population, in 1,000 jobs: roughly [\d.]+ CPU", text)
    assert "No colony in the census split" in text
    with pytest.raises(InputError, match=r"sweep\.until"):
        said({"until": [2000, 2050]})
