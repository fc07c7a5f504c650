"""Keys that cannot go together, or that would do nothing, are refused and never passed over."""

import pytest
import yaml

import coralcast
from coralcast.steps.check import check_study
from coralcast.steps.plan import plan_studies
from tests.papers import GIVEN
from tests.support import simulated_transitions

# In the cases below, each of these names stands for its text.
SHORT = {
    "LINE": "intercept: 1, size: 1, source: a",
    "HEIGHTS": "census: {files: a, size: {measure: height, unit: cm}}",
    "BY_DEGREE": "climate: {dhw: a, observed: b}, projection: {by_degree: true}",
    "PLANTING": "outplant: {colonies: 1, size_cm2: 1}",
    "GIVEN": f"census: null, model: {yaml.safe_dump(GIVEN, default_flow_style=True)}",
    "SITE": "site: {latitude: 0, longitude: 0}",
}
CLASHES = {
    "census: null": "neither `census` nor `climate`",
    "census: {files: a, fates: {alive: x, dead: X}}": "both alive and dead",
    "census: {files: a, layout: wide}": "needs `visits`",
    "census: {files: a, interval_years: 2}": "no effect on the long layout",
    "census: {files: a, columns: {length: L}}": "measure: length_width",
    "census: {files: [a, {path: b, size: {measure: height, unit: cm}}]}": "heights and others",
    "groups: {A: []}": "has no taxa",
    "environments: {Normal: {}}": "Spell it so",
    "environments: {normal: {}, stress: {like: normal, years: 2016}}": "like",
    "by: [T], environments: {normal: {}, stress: {where: {T: hot}}}": "also chooses",
    "model: {mesh: {first_cm2: 9, last_cm2: 1}}": "smaller size first",
    "model: {large_class_equations: published}": "need a large class",
    "model: {class_edges_cm2: [1, 2]}": "three edges",
    "model: {large_class: 50, class_edges_cm2: [1, 2, 3]}": "sets the top of the mesh",
    "model: {given: {survival: {LINE}}, structure: {survival: separate}}": "no effect on a rate",
    "model: {given: {survival: {LINE}}, intervals: rescaled}": "Remove `intervals`",
    "model: {given: {survival: {LINE, mortality: 0.1}}}": "both a line and `mortality`",
    "model: {given: {growth: {LINE, extension_mm: 1}}}": "Keep one form",
    "model: {given: {growth: {LINE, sd: 1}, growth_spread: {LINE}}}": "both give the spread",
    "model: {given: {growth_spread: {LINE}}, growth_sd: of_residuals}": "on a given spread",
    "model: {structure: {growth: constant}}": "cannot be constant",
    "model: {recruitment: {size_cm2: 3, sizes: skew_normal}}": "`sizes` has no effect",
    "model: {recruitment: {target_lambda: 1}}": "no effect on observed recruitment",
    "model: {fecundity: {factors: {ripe: {file: a, intercept: 1}}}}": "both a `file`",
    "model: {fecundity: {factors: {ripe: {intercept: 1, source: a}}}}": "a factor is a line",
    "HEIGHTS, model: {unit: m2}": "sizes are heights",
    "HEIGHTS, projection: {substrate_cm2: 9}": "sizes are heights",
    "GIVEN, by: [site]": "`by` sorts a census",
    "GIVEN, exclude: [A]": "Name groups under `model_of`",
    "GIVEN, hindcast: last": "there is none",
    "by: [site], climate: {dhw: a, SITE}, sites: b": "given together",
    "climate: {download: {coraltemp: true}}": "needs the site",
    "climate: {download: {}, SITE}": "nothing is asked for",
    "climate: {download: {coraltemp: true}, observed: a, SITE}": "given together",
    "size_signatures: {target_lambda: 0.9, rates: [growth, growth]}": "repeats one",
    "projection: {start: empty}": "stays empty",
    "projection: {start: empty, larval_supply: 1}, sweep: {survival: [1]}": "the start is empty",
    "BY_DEGREE, model: {given: {survival: {LINE}, growth: {LINE, sd: 1}}}": "follow heat",
    "census: null, climate: {dhw: a}, variance_split: true": "no population",
    "climate: {dhw: a}, actions: {a: {cool_dhw: 1}}": "heat changes nothing",
    "actions: {a: {PLANTING, from: 2040, solve: {year: 2030}}}": "before `from`",
    "actions: {a: {PLANTING}, A: {PLANTING}}": "is another's",
}


@pytest.mark.parametrize("text", CLASHES)
def test_a_clash_is_refused_with_a_remedy(text):
    words = CLASHES[text]
    for name, in_full in SHORT.items():
        text = text.replace(name, in_full)
    with pytest.raises(coralcast.InputError) as caught:
        coralcast.load_study({"census": {"files": "a"}} | yaml.safe_load(f"{{{text}}}"))
    assert words in str(caught.value)
    assert caught.value.remedy


def saved(path, **keys):
    path.parent.mkdir(exist_ok=True)
    simulated_transitions().to_csv(path.with_name("a.csv"), index=False)
    path.write_text(yaml.safe_dump({"census": {"files": "a.csv", "layout": "transitions"}} | keys))
    return path


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"actions": {"a": {"multiply": {"survival": 1.1}, "to": 2016}}}, "not after the"),
        ({"projection": {"substrate_cm2": 10}}, "leaves no room"),
    ],
)
def test_check_finds_what_clashes_with_the_census(tmp_path, keys, words):
    with pytest.raises(coralcast.InputError, match=words):
        check_study(saved(tmp_path / "reef.yaml", **keys), False, print)


def test_no_name_of_a_study_leaves_its_folder_of_results_or_takes_anothers(tmp_path):
    for name in ("...yaml", "{study}.yaml"):
        with pytest.raises(coralcast.InputError, match="cannot name a folder"):
            plan_studies(saved(tmp_path / name))
    with pytest.raises(coralcast.InputError, match="would share results/reef"):
        plan_studies([saved(tmp_path / folder / "reef.yaml") for folder in "ab"])
