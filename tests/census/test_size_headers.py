"""No scale is assumed against a header, nor for a given line."""

import re

import numpy as np
import pytest
import yaml

import coralcast
from coralcast.steps.check import check_study
from coralcast.steps.plan import plan_studies
from coralcast.study.inputs import CensusInputs
from tests.papers import GIVEN
from tests.support import census_of, fit_of, growth_rate, simulated_transitions, study_of

ROWS = simulated_transitions()
FROM_AREA = {
    "diameter_cm": lambda area: 2 * np.sqrt(area / np.pi),
    "Area (m2)": lambda area: area / 1e4,
    "Area (mm²)": lambda area: area * 100,
    "length_mm": lambda area: 20 * np.sqrt(area / np.pi),
    "log_area": np.log,
    "log10 area m2": lambda area: np.log10(area / 1e4),
}


def saved_as(layout, header, convert=np.asarray):
    """The text of a file of two colonies that grow, and the keys that read it."""
    a, b, c, d = convert(np.array([10.0, 20, 30, 40]))
    first, second = f"{header} 2016", f"{header} 2017"
    pair = {"columns": {"size": first, "size_next": second}}
    text, keys = {
        "long": (
            f"colony,date,{header}\nA,2016,{a}\nA,2017,{b}\nB,2016,{c}\nB,2017,{d}",
            {"columns": {"size": header}},
        ),
        "patches": (
            f"patch,next,date,{header}\n1,2,2016,{a}\n2,,2017,{b}\n3,4,2016,{c}\n4,,2017,{d}",
            {"columns": {"size": header}},
        ),
        "wide": (
            f"colony,{first},{second}\nA,{a},{b}\nB,{c},{d}",
            {"visits": {2016: first, 2017: second}},
        ),
        "transitions": (f"{first},{second}\n{a},{b}\n{c},{d}", pair),
        "taglab": (f"Blob1,Blob2,{first},{second}\n1,1,{a},{b}\n2,2,{c},{d}", pair),
    }[layout]
    return text, keys | {"layout": layout}


# So that two colonies are enough.
MODEL = {"model": GIVEN}


def line_to_add(read):
    with pytest.raises(coralcast.InputError) as refusal:
        read()
    return yaml.safe_load(re.search(r"add `(.*?)`", str(refusal.value))[1])


@pytest.mark.parametrize("header", FROM_AREA)
@pytest.mark.parametrize("layout", ["long", "patches", "wide", "transitions", "taglab"])
def test_the_line_that_a_refusal_gives_reads_the_true_areas(tmp_path, layout, header):
    text, keys = saved_as(layout, header, FROM_AREA[header])
    study = study_of(tmp_path, text, keys, **MODEL)
    line = line_to_add(lambda: coralcast.read_census(study))
    found = census_of(tmp_path, text, keys | line, **MODEL).transitions
    assert sorted(found["area_next_cm2"]) == pytest.approx([20, 40])


@pytest.mark.parametrize("header", ["Area", "area_cm2", "Area (cm)", "size", "Planar area sq cm"])
def test_headers_that_agree_need_no_line(tmp_path, header):
    found = census_of(tmp_path, *saved_as("wide", header), **MODEL).transitions
    assert sorted(found["area_cm2"]) == pytest.approx([10, 30])


@pytest.mark.parametrize("header", ["Area (m2)", "volume", "size_cm3", "radius_cm", "area_px"])
def test_what_the_study_states_overrules_a_header_in_a_job_too(tmp_path, header):
    text, keys = saved_as("long", header)
    with pytest.raises(coralcast.InputError, match="against its header"):
        census_of(tmp_path, text, keys, **MODEL)
    census = census_of(tmp_path, text, keys | {"size": {"unit": "cm2"}}, **MODEL)
    assert sorted(census.transitions["area_cm2"]) == pytest.approx([10, 30])
    sent = CensusInputs.model_validate_json(census.study.census_inputs.model_dump_json())
    assert sent.census.files[0].size.model_fields_set == {"unit"}


@pytest.mark.parametrize(
    ("headers", "keys"),
    [
        ("a_cm2,b_m2", {"columns": {"size": "a_cm2", "size_next": "b_m2"}, "size": {"unit": "m2"}}),
        (
            "length_cm,width_mm,length_next,width_next",
            {
                "columns": {"length": "length_cm", "width": "width_mm"},
                "size": {"measure": "length_width", "unit": "cm"},
            },
        ),
    ],
)
def test_columns_in_two_units_are_refused(tmp_path, headers, keys):
    text = f"{headers}\n{re.sub('[^,]+', '5', headers)}"
    with pytest.raises(coralcast.InputError, match="different measures or units"):
        census_of(tmp_path, text, {"layout": "transitions", **keys}, **MODEL)


SIDE_TABLES = {
    "start": lambda file: {"projection": {"start": {"file": file, "year": 2020}}},
    "survey": lambda file: {"model": {"recruitment": {"method": "size_structure", "file": file}}},
    "fecundity": lambda file: {"model": {"fecundity": {"file": file}}},
}


@pytest.mark.parametrize("table", SIDE_TABLES)
def test_a_table_beside_the_census_is_held_to_its_own_header(tmp_path, table):
    areas = np.arange(10.0, 40)
    across = 20 * np.sqrt(areas / np.pi)
    path = tmp_path / "side.csv"
    path.write_text("diam_mm,fecundity\n" + "".join(f"{each},5\n" for each in across))
    file = {"path": str(path), "columns": {"size": "diam_mm"}}

    def read(own):
        return census_of(tmp_path, ROWS, {"size": {"unit": "cm2"}}, **SIDE_TABLES[table](own))

    (found,) = read(file | line_to_add(lambda: read(file))).populations.values()
    read_cm2 = found.start.area_cm2 if table == "start" else found.measurements["area_cm2"]
    assert sorted(read_cm2) == pytest.approx(areas)


def test_a_table_beside_the_census_can_have_lengths_and_widths(tmp_path):
    (tmp_path / "side.csv").write_text("length,width\n4,2\n")
    file = {"path": str(tmp_path / "side.csv"), "size": {"measure": "length_width", "unit": "cm"}}
    (found,) = census_of(tmp_path, ROWS, **SIDE_TABLES["start"](file)).populations.values()
    assert found.start.area_cm2 == pytest.approx([2 * np.pi])


LINE = {"given": {"survival": {"intercept": 0.3, "size": 0.4}}}


@pytest.mark.parametrize(
    "keys",
    [
        {"model": LINE},
        {"model": {"given": {"growth": {"sd": 0.3}}}},
        {"model": {"fecundity": {"factors": {"ripe": {"intercept": -3, "size": 1}}}}},
        {"model_of": {"Alpha": LINE}},
        {"variants": {"theirs": LINE}},
    ],
)
def test_a_given_line_opens_but_is_not_fitted_until_its_scale_is_stated(tmp_path, keys):
    census = census_of(tmp_path, ROWS, **keys)
    line = line_to_add(lambda: coralcast.fit(census))
    assert line == {"transform": "log"}
    assert growth_rate(fit_of(tmp_path, ROWS, **keys | {"model": keys.get("model", {}) | line})) > 0


def test_a_level_chance_needs_no_scale(tmp_path):
    fit = fit_of(tmp_path, ROWS, model={"given": {"survival": {"intercept": 0, "size": 0}}})
    assert fit.kernel().P.sum(axis=0) == pytest.approx(0.5)


def test_check_and_run_name_the_missing_scale(tmp_path):
    model = {key: value for key, value in GIVEN.items() if key != "transform"}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump({"model": model}))
    for command in (lambda path: check_study(path, False, print), plan_studies):
        with pytest.raises(coralcast.InputError, match="add `transform: log`"):
            command(tmp_path / "study.yaml")
