"""Awkward names, from a survey file and a study file to the tables, the figures and the page."""

import csv

import pandas as pd
import pytest

import coralcast
from coralcast.errors import InputError
from coralcast.io.store import write_csv
from coralcast.names import slug, without_hashes
from coralcast.report.figures.catalogue import study_figures
from coralcast.report.wording import wrapped
from tests.report import made_up
from tests.report.made_up import Page, words_in
from tests.support import simulated_transitions, study_of

NAMES = [
    *("Acropora cf. digitifera", "Acropora cf digitifera", "Pocillopora/Stylophora", "../x"),
    *("珊瑚", "NA", "$(id)", "$a_b$", "<b>x</b>", "=1+1", "{x}", "_hidden"),
]
NAMESAKES = {"Massive": ["Porites"], "massive": ["Favia"]}


@pytest.mark.parametrize("keys", [{}, {"groups": {name: [name] for name in NAMES}}])
def test_taxa_groups_and_environments_come_back_as_typed(tmp_path, keys):
    years = {name: 2001 + n for n, name in enumerate(NAMES)}
    rows = pd.concat(
        simulated_transitions(colonies=3, recruits=0, taxon=name, year=year)
        for name, year in [*years.items(), ("NA", 2000)]
    )
    environments = {name: {"years": [year]} for name, year in years.items()}
    study = study_of(tmp_path, rows, environments=environments, **keys)
    write_csv(tmp_path / "summary.csv", coralcast.read_census(study).summary)
    with (tmp_path / "summary.csv").open(encoding="utf-8") as file:
        written = list(csv.DictReader(file))
    expected = {*NAMES, "'=1+1"} - {"=1+1"}
    for column in ("group", "taxa", "environment"):
        assert {row[column] for row in written} - {"normal"} == expected


@pytest.mark.filterwarnings("error::UserWarning")
def test_each_name_is_on_the_page_on_an_axis_and_in_a_legend():
    rows = {"lambda": [made_up.growth_rate(name, 0.9, environment=name) for name in NAMES]}
    (picture,) = study_figures(made_up.tables(**rows), made_up.inputs().settings).pictures
    drawn, page = words_in(picture), Page(rows).text["growth-rates"]
    assert all(name in drawn and name in page for name in NAMES)
    assert {"Pocillopora/", "Stylophora"} <= set(drawn)
    assert all(drawn.count(name) == 2 for name in NAMES[3:])


def test_no_two_names_share_a_file_even_where_files_ignore_case():
    names = [*NAMES, *NAMESAKES, "礁", "../X"]
    assert len({slug(name).casefold() for name in names}) == len(names)


def test_a_published_name_has_a_hash_only_where_two_would_clash():
    names = ["Porites lobata", "Récif 20240101", "A/B", "a b", "珊瑚", "Aux"]
    plain = [*without_hashes(map(slug, names)).values()]
    assert plain == ["porites-lobata", "recif-20240101", *map(slug, names[2:])]


def test_groups_that_differ_only_in_case_keep_their_own_settings():
    model = {"large_class": {"Massive": 100, "massive": 60}}
    settings = made_up.inputs(groups=NAMESAKES, model=model).settings
    assert [settings.model.large_class_of(group) for group in NAMESAKES] == [100, 60]


def test_a_setting_that_could_mean_either_is_refused():
    keys = {"census": {"files": ["census.csv"]}, "groups": NAMESAKES}
    with pytest.raises(InputError, match=r"model\.large_class.*Massive.*massive"):
        coralcast.load_study(keys | {"model": {"large_class": {"Massive": 100}}})


@pytest.mark.parametrize(
    ("label", "lines"),
    [
        ("Acropora cf. digitifera", ["Acropora cf.", "digitifera"]),
        ("Pseudosiderastrea sp.", ["Pseudosiderastrea", "sp."]),
        ("珊瑚" * 7, ["珊瑚" * 4, "珊瑚" * 3]),
        ("x" * 30, ["x" * 16, "x" * 14]),
    ],
)
def test_a_label_is_cut_within_a_word_only_when_that_is_far_too_long(label, lines):
    assert wrapped(label, 16).split("\n") == lines
