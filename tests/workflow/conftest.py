import shutil

import pytest
from filelock import FileLock

from tests.workflow.reef import Reef


def stamps(folder):
    """Any write, and any change of mode or date, moves a file's ctime."""
    return {path: path.stat().st_ctime_ns for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="session")
def finished_reef(tmp_path_factory, worker_id):
    """Run once, by whichever test process comes first. Tests must not change it."""
    base = tmp_path_factory.getbasetemp()
    reef = Reef((base if worker_id == "master" else base.parent) / "finished")
    with FileLock(reef.folder.with_suffix(".lock")):
        if not reef.folder.exists():
            before = stamps(reef.create().folder)
            run = reef.run()
            assert run.code == 0, run.output
            assert stamps(reef.folder).items() >= before.items(), "an input was written to"
    return reef


@pytest.fixture
def reef(finished_reef, tmp_path):
    """A copy of the finished study, in a folder whose name needs quoting."""
    return Reef(shutil.copytree(finished_reef.folder, tmp_path / "récif d'été"))
