"""Publishing, cut short at each thing that it does to the disk."""

import errno
import io
import os
import shutil
from contextlib import suppress
from itertools import count

import pytest

from coralcast.steps import publish
from coralcast.steps.publish import publishing, remake_deleted, settle

COMMON = ["report.html", "tables/lambda.csv", "figures/overview/cover.svg"]
OLD = dict.fromkeys([*COMMON, "rates/a-0123abcd.json", "figures/a-0123abcd/growth.svg"], "old")
NEW = dict.fromkeys([*COMMON, "rates/b.json"], "new")
OTHERS = dict.fromkeys(
    ["notes.txt", "tables/mine.csv", "logs/data_issues.csv", ".work/a/b.json"], "other"
)
BESIDE_A_FIGURE = {"figures/overview/cover for the paper.svg": "other"}


class Killed(BaseException):
    pass


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def read(folder):
    files = filter(os.path.isfile, folder.rglob("[!.]*"))
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def published(folder, files):
    folder.mkdir(parents=True, exist_ok=True)
    with publishing(folder) as edition:
        write(edition.path, files)
    return folder


def is_cut_short(folder, at, fault):
    """Publish, with a fault at the disk's call number `at`. After a kill no call is made."""
    calls = count()

    def failing(work):
        def call(*arguments, **options):
            number = next(calls)
            if fault == "kill" and number >= at:
                raise Killed
            if number == at:
                raise OSError(errno.ENOSPC, "No space left on device")
            return work(*arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch, suppress(Killed, OSError):
        for name in ("mkdir", "rename", "replace", "unlink", "rmdir"):
            patch.setattr(os, name, failing(getattr(os, name)))
        patch.setattr(io, "open", failing(io.open))
        patch.setattr(publish, "_exchange", failing(publish._exchange))
        published(folder, NEW)
    return next(calls) > at


@pytest.mark.parametrize("can_swap", [True, False])
@pytest.mark.parametrize("fault", ["kill", "full disk"])
def test_results_are_all_old_or_all_new_and_nothing_else_is_lost(
    tmp_path, monkeypatch, fault, can_swap
):
    if not can_swap:
        monkeypatch.setattr(publish, "_exchange", lambda *_: False)
    others, outcomes = OTHERS | BESIDE_A_FIGURE, []
    write(published(tmp_path / "first", OLD), others)
    for at in count():
        folder = shutil.copytree(tmp_path / "first", tmp_path / str(at) / "reef")
        was_cut = is_cut_short(folder, at, fault)
        # Between its two renames, a disk that cannot swap has no folder at all.
        if can_swap or folder.exists():
            results = {name: text for name, text in read(folder).items() if text != "other"}
            assert results in (OLD, NEW)
        settle(folder)
        outcomes.append([OLD | others, NEW | others].index(read(folder)))
        assert list(folder.parent.iterdir()) == [folder]
        if not was_cut:
            break
    assert set(outcomes) == {0, 1}
    assert outcomes[-1] == 1


def test_a_folder_with_no_list_loses_only_what_is_named_like_a_result(tmp_path):
    write(tmp_path / "reef", OLD | OTHERS)
    assert read(published(tmp_path / "reef", NEW)) == NEW | OTHERS


def test_a_users_file_with_the_name_of_a_new_result_is_kept_beside_it(tmp_path):
    write(published(tmp_path / "reef", OLD), {"rates/b.json": "mine"})
    assert read(published(tmp_path / "reef", NEW)) == NEW | {"rates/b (yours).json": "mine"}


def test_a_folder_that_is_a_link_stays_one(tmp_path):
    (tmp_path / "reef").symlink_to(published(tmp_path / "other disk/reef", OLD))
    assert published(tmp_path / "reef", NEW).is_symlink()
    assert read(tmp_path / "other disk/reef") == NEW


@pytest.mark.parametrize(
    ("deleted", "remade"),
    [
        ([], []),
        (["figures/a.svg"], [".work/receipt.json"]),
        (["figures/a.svg", ".work/draw/a.svg"], [".work/receipt.json", ".work/draw"]),
    ],
)
def test_a_deleted_file_costs_only_the_jobs_that_must_make_it_again(tmp_path, deleted, remade):
    folder, results = tmp_path / "reef", [".work/receipt.json", ".work/draw"]
    write(folder, dict.fromkeys([".work/receipt.json", ".work/draw/a.svg", ".work/draw/b.svg"], ""))
    with publishing(folder) as edition:
        edition.copy(folder / ".work/draw", "figures")
    for name in deleted:
        (folder / name).unlink()
    remake_deleted(folder, folder / ".work/receipt.json")
    assert [name for name in results if not (folder / name).exists()] == remade
