"""Input files that a study names by address."""

import hashlib
from dataclasses import replace

import pytest
import yaml

import coralcast
from coralcast.steps.check import check_study
from coralcast.steps.plan import checked_plan
from coralcast.steps.record import describe_run
from tests.climate.downloads import replies
from tests.climate.downloads.archive import serving
from tests.maui import keys_at
from tests.support import simulated_transitions

CENSUS = simulated_transitions().to_csv(index=False).encode()
SHA256 = hashlib.sha256(CENSUS).hexdigest()


@pytest.fixture
def archive():
    with serving() as archive:
        archive.shelf["reef.csv"] = CENSUS
        archive.url = f"{archive.address}/files/reef.csv"
        yield archive


def write(folder, entry, **keys):
    census = {"files": [entry], "layout": "transitions"}
    (folder / "study.yaml").write_text(yaml.safe_dump({"census": census, **keys}))
    return folder / "study.yaml"


def read(folder, **entry):
    return coralcast.read_census(coralcast.load_study(write(folder, entry)))


def refusal(folder, **entry):
    with pytest.raises(coralcast.InputError) as caught:
        read(folder, **entry)
    return str(caught.value)


def kept(folder):
    return [path for path in folder.glob("downloads/**/*") if path.is_file()]


def test_it_is_fetched_once_and_read_as_the_file_itself_would_be(archive, tmp_path):
    (tmp_path / "own.csv").write_bytes(CENSUS)
    own = read(tmp_path, path="own.csv").summary
    assert read(tmp_path, url=archive.url, sha256=SHA256.upper()).summary.equals(own)
    assert read(tmp_path, url=f"{archive.address}/mirror/reef.csv", sha256=SHA256).groups
    assert len(archive.requests) == 1
    assert [path.read_bytes() for path in kept(tmp_path)] == [CENSUS]


@pytest.mark.parametrize(
    ("fault", "told"),
    [
        (replies.last_byte_flipped, "does not match the study's `sha256`"),
        (replies.cut_after(500), "cut its answer off"),
        (replies.cut_after(500, states_length=False), "does not match"),
        (replies.status(404), "answered 404"),
        (lambda r: replace(r, status=202), "answered 202, without the file"),
        (lambda r: replace(r, body=b""), "answered 200, without the file"),
        (replies.web_page(), "sent a web page"),
        (lambda r: replace(r, status=302, headers={"Location": "file:///a.csv"}), "InvalidSchema"),
    ],
)
def test_a_fault_has_one_message_with_no_secret_and_leaves_nothing(archive, tmp_path, fault, told):
    archive.fail("reef.csv", fault)
    url = archive.url.replace("//", "//me:hush@") + "?token=hush"
    message = refusal(tmp_path, url=url, sha256=SHA256)
    assert message.startswith(f"study.yaml, key census.files: {archive.url}")
    assert told in message
    assert "hush" not in message
    assert list(tmp_path.glob("downloads/files/*")) == []


def test_a_checksum_pasted_twice_loses_no_file(archive, tmp_path):
    files = [{"url": f"{archive.url}?year={year}", "sha256": SHA256} for year in (2018, 2019)]
    study = {"census": {"files": files, "layout": "transitions"}}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(study))
    with pytest.raises(coralcast.InputError, match="have the same `sha256`"):
        coralcast.read_census(coralcast.load_study(tmp_path / "study.yaml"))


def test_with_no_checksum_the_first_is_printed_and_kept_to(archive, tmp_path, capsys):
    read(tmp_path, url=archive.url)
    assert f"\n  sha256: {SHA256}\n" in capsys.readouterr().err
    archive.shelf["reef.csv"] = changed = CENSUS.replace(b"Alpha", b"Beta")
    assert read(tmp_path, url=archive.url).groups == ["Alpha"]
    (copy,) = tmp_path.glob("downloads/*/*/reef.csv")
    copy.write_bytes(changed)
    assert "has changed since it was fetched" in refusal(tmp_path, url=archive.url)
    copy.unlink()
    new = hashlib.sha256(changed).hexdigest()
    assert f"`sha256: {new}`" in refusal(tmp_path, url=archive.url)
    assert read(tmp_path, url=archive.url, sha256=new).groups == ["Beta"]


@pytest.mark.parametrize(
    ("entry", "told"),
    [
        ({"url": "ftp://me:hush@127.0.0.1/a.csv"}, "Start it with https://"),
        ({"url": "file:///a.csv"}, "Start it with https://"),
        ({"url": "http://me:hush/hush@127.0.0.1/a.csv"}, "Start it with https://"),
        ({"url": ["http://me:hush@127.0.0.1/a.csv"]}, "should be text"),
        ({"path": "http://me:hush@127.0.0.1/a.csv"}, "Write `{url: "),
        ({"url": "http://127.0.0.1/a.csv", "path": "b.csv"}, "Keep one"),
        ({"url": "http://127.0.0.1/a.csv", "sha256": "9f2c"}, "64 digits"),
        ({"path": "a.csv", "sha256": SHA256}, "no effect without `url`"),
        ({"sheet": "a"}, "Give `path` or `url`"),
    ],
)
def test_a_bad_entry_is_refused_as_the_study_is_opened(tmp_path, entry, told):
    with pytest.raises(coralcast.InputError, match=r"study\.yaml, line \d") as caught:
        coralcast.load_study(write(tmp_path, entry))
    assert told in str(caught.value)
    assert "hush" not in str(caught.value)


def test_check_fetches_nothing_under_any_key(archive, tmp_path):
    def at(name):
        return {"url": f"{archive.address}/files/{name}.csv"}

    keys = {"sites": at("sites"), "by": "site", "climate": {"dhw": at("heat")}}
    shown = []
    check_study(write(tmp_path, at("reef"), **keys), False, shown.append)
    assert all(at(name)["url"] in shown[0] for name in ("reef", "sites", "heat"))
    assert archive.requests == []
    assert not (tmp_path / "downloads").exists()


def test_the_record_has_the_address_and_the_checksum_but_no_secret(archive, tmp_path):
    url = archive.url.replace("//", "//me:hush@") + "?token=hush"
    download = {"coraltemp": {"servers": archive.erddap.replace("//", "//me:hush@")}}
    climate = {"site": {"latitude": 0, "longitude": 0}, "download": download}
    study = coralcast.load_study(write(tmp_path, {"url": url}, climate=climate))
    record = describe_run(study, [], list(checked_plan(study).digests.values()))
    assert archive.asked("?token=hush")
    assert [each.sha256 for each in record.inputs] == [SHA256]
    assert archive.url in str(record)
    assert "hush" not in str(record)


def test_maui_has_the_counts_of_noaas_file(shared, archive, tmp_path):
    """Counted from the file's TransitionTypeSimple: at the site OCC-MAI-017, then at all."""
    keys = keys_at(archive, tmp_path)
    del keys["climate"], keys["actions"]
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(keys))
    census = coralcast.read_census(coralcast.load_study(tmp_path / "study.yaml"))
    counts = census.summary.groupby("group")[["survived", "died", "recruits"]].sum()
    assert counts.T.to_dict("list") == {
        "Montipora": [394, 166, 86],
        "Pocillopora": [115, 112, 5],
        "Porites": [309, 81, 37],
    }
    bleached = census.transitions.query("taxon == 'POCS' and year == 2015")["fate"].value_counts()
    assert (bleached["survived"], bleached["survived"] + bleached["died"]) == (19, 78)

    everywhere = {key: own for key, own in keys["census"].items() if key not in ("keep", "effort")}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump({"census": everywhere}))
    census = coralcast.read_census(coralcast.load_study(tmp_path / "study.yaml"))
    fates = census.transitions["fate"].value_counts()
    assert fates[["survived", "died", "recruit"]].tolist() == [2564, 2527, 1796]
