"""Published censuses, as their authors saved them. The counts are those of their sources."""

import pytest

from coralcast.errors import InputError
from tests.draft.drafts import draft


@pytest.fixture
def drafted(shared, tmp_path):
    return lambda name: draft(shared / "data" / name, tmp_path)


def test_samoa_is_long_with_patches_to_sum(drafted):
    study = drafted("samoa-patches/ASRAMP23_VitalRates_06-24-2026.csv")
    assert study.census["layout"] == "long"
    assert study.census["columns"] == {
        "colony": "TL_Genet",
        "taxon": "TL_Class",
        "site": "Site",
        "date": "TL_Date",
        "size": "Shape_Area",
    }
    assert study.census["size"] == {"measure": "area", "unit": "m2"}
    assert study.asks("in m2? This is a guess")
    study.choose("drop: {TL_Class: [Dummy]}")
    fates = study.choose("repeats: sum", "absent: dead", "newcomers: recruit").fates()
    assert (fates["survived"], fates["died"], fates["recruit"]) == (1013, 919, 1988)


def test_maui_is_linked_patches(drafted):
    study = drafted("maui-linked-patches/MAI_OCC_002.csv")
    assert study.census["layout"] == "patches"
    assert study.census["columns"] == {
        "patch": "PatchID",
        "taxon": "SpeciesCod",
        "site": "Site",
        "date": "Date",
        "size": "Shape_Area",
        "previous": "LinkTP_Bac",
        "next": "LinkTP_For",
    }
    fates = study.fates()
    assert (fates["died"], fates["split"], fates["recruit"]) == (24, 4, 45)


def test_the_cup_corals_codes_are_asked_about(drafted):
    study = drafted("cup-corals/bael_ipmData.csv")
    roles = {"colony": "coral.id", "plot": "quad", "date": "date", "size": "area", "fate": "code"}
    assert study.census["columns"] == roles
    for words in ("angle (", "nv (", "algae (", "(54 of 61)", "(3 extra rows)"):
        assert study.asks(words)


def test_madin_has_no_dates_and_zero_for_death(drafted):
    study = drafted("madin-2012/hya_growth.txt")
    assert study.census["columns"] == {"size": "Initial", "size_next": "Next"}
    assert study.asks("When were the two visits?")
    assert study.choose("zero_size: dead").fates()["died"] == 9


def test_lizard_island_is_read_as_drafted(drafted):
    study = drafted("lizard-island/transitions.csv")
    assert study.asks("Is year the start of an interval of one year?")
    assert study.fates() == {"survived": 1187, "died": 458, "unknown": 8}


def test_a_fate_that_belongs_to_the_next_visit_is_doubted(drafted):
    assert drafted("lizard-island/survival.csv").asks("dead by the next visit")


@pytest.mark.parametrize(
    ("name", "survived", "died"),
    [
        ("plesiastrea-sydney/tagged_colonies.csv", 65, 7),
        # Counted in the file with awk.
        ("precoda-2018/growth-Dec2012-Dec2013.txt", 45, 3),
    ],
)
def test_plesiastrea_takes_its_years_from_the_headers(drafted, name, survived, died):
    study = drafted(name)
    assert study.census["files"][0]["set"] == {"date": "2012", "date_next": "2013"}
    fates = study.choose("newcomers: recruit").fates()
    assert fates == {"survived": survived, "died": died, "recruit": 11}


def test_sizes_headed_x_and_y_are_not_guessed(drafted):
    with pytest.raises(InputError, match="The headers are first, last, x, y, survival"):
        drafted("precoda-2018/growth-Dec2011-Aug2012.txt")
