"""Which members are fetched, so that the historical run and the scenarios join."""

from tests.climate.downloads.archive import serving
from tests.climate.downloads.runs import fetch, publish, refusal, warnings

R1, R2, R10 = "r1i1p1f1", "r2i1p1f1", "r10i1p1f1"


def members(tmp_path, **by_experiment):
    return [publish(tmp_path, e, member=m) for e, names in by_experiment.items() for m in names]


def member_names(fetched):
    return [name.rsplit("_", 3)[1] for name in fetched.files]


def test_the_first_member_that_every_experiment_has(tmp_path, folder):
    files = members(tmp_path, historical=[R1, R10, R2], ssp126=[R1, R10, R2], ssp585=[R10, R2])
    with serving(files) as archive:
        for experiment in ("ssp126", "historical", "ssp585"):
            assert member_names(fetch(archive, folder, experiment)) == [R2]


def test_an_added_experiment_keeps_the_member(tmp_path, folder):
    files = members(tmp_path, historical=[R1, R2], ssp126=[R2], ssp585=[R1, R2])
    with serving(files) as archive:
        fetch(archive, folder, experiments="ssp126")
        assert member_names(fetch(archive, folder, "ssp585", experiments="ssp585")) == [R2]


def test_an_added_experiment_without_the_member_names_the_way_out(tmp_path, folder):
    with serving(members(tmp_path, historical=[R1, R2], ssp126=[R1, R2], ssp585=[R2])) as archive:
        fetch(archive, folder, experiments="ssp126")
        assert "`members: {M: r2i1p1f1}`" in refusal(archive, folder, "ssp585")
        for experiment in ("historical", "ssp585"):
            assert member_names(fetch(archive, folder, experiment, members={"M": R2})) == [R2]


def test_no_shared_member_is_warned_of_offline_too(tmp_path, folder):
    with serving(members(tmp_path, historical=[R1], ssp585=[R2])) as archive:
        fetched = fetch(archive, folder, "ssp585")
    assert "does not continue" in warnings(fetched)["members_differ"]
    assert fetch(archive, folder, "ssp585") == fetched


def test_all_members_or_a_list(tmp_path, folder):
    with serving(members(tmp_path, historical=[R1, R2], ssp585=[R10, R1, R2])) as archive:
        fetched = fetch(archive, folder, "ssp585", members="all")
        assert "It has r1i1p1f1, r2i1p1f1." in refusal(archive, folder, members=[R1, R10])
    assert member_names(fetched) == [R1, R2, R10]
    assert R10 in warnings(fetched)["members_differ"]
    assert member_names(fetch(archive, folder, "ssp585", members=[R10, R2])) == [R2, R10]


def test_a_member_published_after_the_historical_download_is_warned_of(tmp_path, folder):
    with serving(members(tmp_path, historical=[R1], ssp585=[R1, R2])) as archive:
        fetch(archive, folder, members="all")
        archive.esgf.files += members(tmp_path, historical=[R2])
        assert R2 in warnings(fetch(archive, folder, "ssp585", members="all"))["members_differ"]


def test_the_member_outlives_the_record_of_its_choice(tmp_path, folder):
    with serving(members(tmp_path, historical=[R1, R2], ssp126=[R2], ssp585=[R1, R2])) as archive:
        fetch(archive, folder, experiments="ssp126")
        next(folder.rglob("choices.json")).unlink()
        assert member_names(fetch(archive, folder, "ssp585", experiments="ssp585")) == [R2]
