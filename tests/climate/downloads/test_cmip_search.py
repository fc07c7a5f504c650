"""What is chosen from ESGF, through both kinds of index."""

from dataclasses import replace

import pytest

from coralcast.climate.esgf import years_needed
from coralcast.study.schema import StudySettings
from tests.climate.downloads import replies
from tests.climate.downloads.archive import serving
from tests.climate.downloads.runs import fetch, holds, publish, refusal, warnings

both_indexes = pytest.mark.parametrize("index", ["solr", "globus"])


def decades(tmp_path, **facets):
    spans = [f"{year}01-{year + 9}12" for year in range(2015, 2100, 10)]
    return [publish(tmp_path, "ssp585", span, **facets) for span in spans]


@both_indexes
def test_a_run_on_many_pages_comes_whole_and_in_order(tmp_path, folder, index):
    files = decades(tmp_path, nodes=("origin", "mirror"))
    others = [publish(tmp_path, "historical"), publish(tmp_path, "ssp585", variable="sos")]
    with serving(files + others) as archive:
        fetched = fetch(archive, folder, "ssp585", servers=getattr(archive, index))
    assert holds(folder, fetched, files)
    assert warnings(fetched) == {}
    assert archive.asked("/data/mirror") == []


@both_indexes
def test_cmip5_has_its_own_facets_and_many_variables_a_data_set(tmp_path, folder, index):
    facets = {"project": "CMIP5", "member": "r1i1p1", "model": "CESM1(CAM5)", "checksum": "MD5"}
    files = [publish(tmp_path, "historical", variable=v, **facets) for v in ("tos", "tossq", "so")]
    with serving(files) as archive:
        fetched = fetch(archive, folder, model="CESM1(CAM5)", servers=getattr(archive, index))
    assert holds(folder, fetched, files[:1])
    assert warnings(fetched) == {}


@both_indexes
def test_the_native_grid_and_the_latest_unretracted_version(tmp_path, folder, index):
    files = [
        publish(tmp_path, "historical", version="20200101"),
        publish(tmp_path, "historical", version="9"),
        publish(tmp_path, "historical", version="20210101", grid="gr"),
        publish(tmp_path, "historical", version="20220101", retracted=True),
    ]
    with serving(files) as archive:
        assert holds(folder, fetch(archive, folder, servers=getattr(archive, index)), files[:1])


def test_one_grid_for_all_experiments_or_else_a_warning(tmp_path, folder):
    files = [publish(tmp_path, "historical", grid=grid) for grid in ("gn", "gr")]
    with serving([*files, publish(tmp_path, "ssp585", grid="gr")]) as archive:
        assert holds(folder, fetch(archive, folder), files[1:])
        archive.esgf.files.append(publish(tmp_path, "ssp126"))
        assert "on grid gn" in warnings(fetch(archive, folder, "ssp126"))["grids_differ"]


@both_indexes
def test_what_the_archive_lacks_is_told_with_what_it_has(tmp_path, folder, index):
    files = [publish(tmp_path, each, model="CESM2") for each in ("historical", "ssp585")]
    with serving(files) as archive:
        keys = {"servers": getattr(archive, index)}
        assert "Did you mean 'CESM2'?" in refusal(archive, folder, model="cesm2", **keys)
        message = refusal(archive, folder, "ssp58", "CESM2", experiments="ssp58", **keys)
    assert "It has historical, ssp585. Did you mean 'ssp585'?" in message


def test_files_wholly_outside_1850_to_2300_are_skipped(tmp_path, folder):
    spans = ["170001-184912", "184001-229912", "230001-230912", "231001-240012"]
    files = [publish(tmp_path, "historical", span) for span in spans]
    with serving(files) as archive:
        fetched = fetch(archive, folder)
    assert holds(folder, fetched, files[1:3])
    assert "files_outside_years" in [note.check for note in fetched.notes]


def test_a_partial_run_never_passes_for_the_whole(tmp_path, folder):
    past, files = publish(tmp_path, "historical"), decades(tmp_path)
    with serving([past, *files[:-1], replace(files[-1], listed=False)]) as archive:
        assert "lists 8 of its 9 files" in refusal(archive, folder, "ssp585")
    with serving([past, *files[:2], *files[3:]]) as archive:
        assert "no file for 2035-01 to 2044-12" in refusal(archive, folder, "ssp585")
    with serving([past, *files[:4]]) as archive:
        assert "2015-01 to 2054-12" in warnings(fetch(archive, folder, "ssp585"))["short_run"]


@pytest.mark.parametrize("prefix", ["../../../../../../", "{}/", "..\\", "tos_/../../"])
def test_a_name_cannot_leave_the_cache(tmp_path, folder, prefix):
    file = publish(tmp_path, "historical")
    with serving([replace(file, title=prefix.format(tmp_path) + file.path.name)]) as archive:
        assert "is not the name of a CMIP file" in refusal(archive, folder)
    assert list(tmp_path.rglob("*.nc")) == [file.path]


def test_a_facet_cannot_leave_the_cache(tmp_path, folder):
    file = replace(publish(tmp_path, "historical"), member="../../../../x", grid="../../../../..")
    with serving([file]) as archive:
        (name,) = fetch(archive, folder).files
    assert (folder / name).resolve().is_relative_to(folder / "cmip6/M/historical")


def _empty(page):
    page.get("response", {}).get("docs", page.get("gmeta")).clear()


@both_indexes
@pytest.mark.parametrize(
    ("fault", "told"),
    [
        (replies.status(503), "answered 503"),
        (replies.dropped, "dropped the connection"),
        (replies.cut_after(50), "cut its answer off"),
        (replies.web_page(), "other than search results"),
        (replies.edited(_empty), "of the 9 records"),
        (replies.edited(lambda p: p.update(responseHeader={"partialResults": True})), "a part"),
    ],
)
def test_a_failed_page_never_shortens_a_run(tmp_path, folder, index, fault, told):
    files = decades(tmp_path)
    with serving([publish(tmp_path, "historical"), *files]) as archive:
        keys = {"servers": getattr(archive, index), "retries": 1}
        archive.fail("File", fault, times=2, after=1)
        assert told in refusal(archive, folder, "ssp585", **keys)
    assert list(folder.rglob("*.nc")) == []


@both_indexes
def test_a_failed_page_is_asked_for_again(tmp_path, folder, index):
    files = [publish(tmp_path, "historical")]
    with serving(files) as archive:
        archive.fail("File", replies.status(503))
        assert holds(folder, fetch(archive, folder, servers=getattr(archive, index)), files)


@both_indexes
def test_a_silent_index_times_out(tmp_path, folder, index):
    with serving([publish(tmp_path, "historical")]) as archive:
        archive.fail("Dataset", replies.silent)
        keys = {"servers": getattr(archive, index), "retries": 0, "timeout_seconds": 0.1}
        assert "did not answer in time" in refusal(archive, folder, **keys)


def test_the_next_index_takes_over_and_may_redirect(tmp_path, folder):
    files = [publish(tmp_path, "historical")]
    with serving(files) as archive:
        archive.fail("scroll", replies.status(500), times=99)
        fetched = fetch(archive, folder, servers=[archive.globus, f"{archive.address}/moved"])
    assert holds(folder, fetched, files)


def test_only_the_years_that_a_study_needs_are_fetched_or_used(tmp_path, folder):
    spans = ["201501-210012", "210101-220012", "220101-230012"]
    files = [publish(tmp_path, "ssp585", span) for span in spans]
    with serving([publish(tmp_path, "historical"), *files]) as archive:
        short = fetch(archive, folder, "ssp585", years=(1984, 2100))
        assert holds(folder, short, files[:1])
        assert len(archive.asked("/data/")) == 1
        archive.esgf.files += [
            publish(tmp_path, "ssp585", span, version="20240101") for span in spans
        ]
        assert holds(folder, fetch(archive, folder, "ssp585", years=(1984, 2101)), files[:2])
        assert len(archive.asked("/data/")) == 2
        archive.esgf.files = [f for f in archive.esgf.files if f not in files]
        assert "no longer lists" in refusal(archive, folder, "ssp585", years=(1984, 2300))
    assert fetch(archive, folder, "ssp585", years=(1984, 2100)) == short


@pytest.mark.parametrize(
    ("climate", "keys", "years"),
    [
        ({}, {}, (1984, 2100)),
        ({"fit_until": 2060}, {"projection": {"until": 2060}}, (1984, 2061)),
        ({"baseline": [1900, 1950], "fit_until": 2200}, {}, (1899, 2200)),
        ({"observed": "logger.csv"}, {"projection": {"until": 2150}}, (1850, 2150)),
        ({}, {"sweep": {"until": [2050, 2250]}}, (1984, 2250)),
    ],
)
def test_the_years_that_a_study_needs(climate, keys, years):
    download = {"cmip": {"models": "M", "experiments": "ssp585", "servers": "http://127.0.0.1"}}
    climate = climate | {"site": {"latitude": 0, "longitude": 0}, "download": download}
    study = StudySettings(census={"files": "census.csv"}, climate=climate, **keys)
    assert years_needed(study) == years


@both_indexes
def test_an_older_version_stands_in_with_a_warning(tmp_path, folder, index):
    files = [
        publish(tmp_path, "historical", version="20220101", nodes=("down",)),
        publish(tmp_path, "historical", version="20210101", retracted=True),
        publish(tmp_path, "historical", version="20200101", superseded_at=("origin",)),
    ]
    with serving(files) as archive:
        keys = {"servers": getattr(archive, index)}
        archive.fail("/data/down", replies.status(503), times=99)
        archive.fail("/data/origin", replies.status(404))
        assert "No older version could be had either" in refusal(archive, folder, **keys)
        assert holds(folder, fetch(archive, folder, **keys), files[2:])
    told = warnings(fetch(archive, folder))["older_version"]
    assert all(words in told for words in ("version 20200101", "newest, 20220101", "503"))


def test_the_newest_at_another_index_comes_before_an_older_version(tmp_path, folder):
    new, old = (publish(tmp_path, "historical", version=each) for each in ("2022", "2020"))
    with serving([replace(new, listed=False), old]) as first, serving([new]) as second:
        fetched = fetch(first, folder, servers=[first.solr, second.solr])
    assert holds(folder, fetched, [new])
    assert warnings(fetched) == {}


def test_a_lost_record_refuses_no_run_that_can_be_had_whole(tmp_path, folder):
    past = publish(tmp_path, "historical")
    files = decades(tmp_path, nodes=("origin", "mirror"), superseded_at=("mirror",))
    files[3] = replace(files[3], lost_at="origin")
    beyond = publish(tmp_path, "ssp585", "210501-230012", listed=False)
    with serving([past, *files, beyond]) as archive:
        assert holds(folder, fetch(archive, folder, "ssp585", years=(1984, 2100)), files)
    assert len(archive.asked("/data/mirror")) == 1
