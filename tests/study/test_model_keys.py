"""The keys of given rates, of other groups' models and of variants."""

import pytest
import yaml

import coralcast
from coralcast.study.schema import StudySettings
from tests.papers import GIVEN, STORMS

CENSUS = "census: {files: c.csv}\n"
WITHOUT = yaml.safe_dump({"model": GIVEN}, default_flow_style=True, width=999)[1:-2] + "\n"
STORMY = CENSUS + yaml.safe_dump({"model": {"storms": STORMS | {"substrate_mn_m2": 0.3}}})
LINE = "{intercept: 1, size: 1}"


def loaded(tmp_path, text):
    (tmp_path / "s.yaml").write_text(text)
    return coralcast.load_study(tmp_path / "s.yaml").settings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            CENSUS + "variants:\n  a: {bns: 20}",
            "line 3, key variants.a.bns: unknown key. Did you mean 'bins'",
        ),
        (CENSUS + "model_of:\n  A: {bins: 2}", "line 3, key model_of.A.bins: '2' cannot be used"),
        (
            CENSUS + "variants:\n  a: {recruitment: {method: given}}",
            "variants.a.recruitment: the method",
        ),
        (CENSUS + "variants: {Baseline: {}}", "reserved"),
        (CENSUS + "variants: {a: {multiply: {storms: 2}}}", "no storms to change"),
        (CENSUS + "model: {given: {survival: {size: 1}}}", "both `intercept` and `size`"),
        (CENSUS + "model: {given: {survival: {source: x}}}", "gives no number"),
        (CENSUS + "model: {given: {survival: {mortality: [0.1, 0.2]}}}", "differ in length"),
        (CENSUS + f"model: {{transform: box_cox, given: {{survival: {LINE}}}}}", "need their own"),
        (CENSUS + "model: {class_edges_cm2: [1, 10, 5]}", "does not rise"),
        (CENSUS + "model: {class_edges_cm2: [1, 5, 9], bins: 20}", "takes the place of"),
        (CENSUS + "model: {early_stages: [{name: larva, survival: 0.1}]}", "already lived through"),
        (CENSUS + "model: {given: {partial_mortality: {chance: 0.1, loses: [0, 1]}}}", "twice"),
        (CENSUS + f"model: {{fecundity: {{factors: {{growth: {LINE}}}}}}}", "cannot name a part"),
        (
            CENSUS + "model: {mesh: {first_cm2: 5, last_cm2: 9}, recruitment: {size_cm2: 1}}",
            "outside",
        ),
        (f"model: {{given: {{survival: {LINE}}}}}", "Set given.growth, given.growth_spread, mesh"),
        (WITHOUT + "variants: {a: {transform: log10}}", "changes the scale of size"),
        (
            WITHOUT + "variants: {a: {transform: log10, given: {growth: {sd: 1}, survival: none}}}",
            "given.growth.intercept, given.growth.size were given",
        ),
        (WITHOUT + "variants: {a: {given: {grwth: none}}}", "Did you mean 'growth'"),
        (CENSUS + "model_of: {A: {strms: none}}", "Did you mean 'storms'"),
        (CENSUS + "model: {given: {survival: {between: stepped}}}", "without `at_cm2`"),
        (STORMY + "acidification: {today_ppm: 560}", "above `today_ppm`"),
        (
            CENSUS + "model: {outside_mesh: lose, given: {growth: {extension_mm: 5}}}",
            "Remove `outside_mesh`",
        ),
        (STORMY + "variants: {a: {storms: {substrate_mn_m2: 0.1}}}", "already holds"),
        (WITHOUT + "variants: {a: {given: {growth: none}}}", "variants.a: with no census"),
        (WITHOUT + "environments: {stress: {years: [2016]}}", "no census to fit it to"),
        (WITHOUT + "projection: {until: 2050}", "needs colonies to start from"),
        ("climate: {dhw: d.csv}\nsize_signatures:", "there is no population"),
    ],
)
def test_a_fault_is_named_at_its_own_key(tmp_path, text, message):
    with pytest.raises(coralcast.InputError, match=message):
        loaded(tmp_path, text)


def test_overrides_merge_key_by_key_and_survive_being_handed_to_a_job(tmp_path):
    settings = loaded(
        tmp_path,
        CENSUS
        + f"""
model:
  bins: 50
  fecundity: {{factors: {{ripe: {LINE}, female: {LINE}}}}}
  recruitment: {{method: size_structure, file: s.csv, size_cm2: 2}}
model_of:
  Porites: {{fecundity: {{factors: {{ripe: none}}}}}}
variants:
  field rate: {{bins: none, recruitment: {{method: given, per_cm2: 0.1}}}}
""",
    )
    for each in (settings, StudySettings.model_validate_json(settings.model_dump_json())):
        assert list(each.model_for("Acropora").fecundity.factors) == ["ripe", "female"]
        model = each.variants_for("porites")["field rate"].model
        assert (model.bins, list(model.fecundity.factors)) == (200, ["female"])
        assert (model.recruitment.file, model.recruitment.size_cm2) == ((), 2)
