"""What a run on a cluster needs, as far as it can be shown without one."""

from types import SimpleNamespace

import pytest
import snakemake.cli  # noqa: F401  Its plugins need the real PATH as they load.
import yaml

from coralcast.errors import InputError
from coralcast.names import PopulationName
from coralcast.steps import job, launch, run
from coralcast.steps.plan import Size, plan_studies
from coralcast.steps.registry import STEPS
from tests.conftest import ROOT


@pytest.fixture(autouse=True)
def apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("os.environ", {"HOME": str(tmp_path), "PATH": str(tmp_path)})


def test_the_shipped_profile_serves_unless_the_user_has_one(tmp_path):
    shipped = ["--profile", str(ROOT / "profiles/slurm")]
    assert launch.with_shipped_profile(["--profile=slurm"]) == shipped
    (tmp_path / "slurm").mkdir()
    (tmp_path / "slurm/config.yaml").touch()
    assert launch.with_shipped_profile(["--profile", "slurm"]) == ["--profile", "slurm"]


def test_a_missing_plugin_or_sbatch_is_named(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="sbatch"):
        launch.run_study(tmp_path / "reef.yaml", None, ["--profile", "slurm"])
    monkeypatch.setattr(launch, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"\[slurm\]"):
        launch.with_shipped_profile(["--profile", "slurm"])


def test_the_profile_groups_every_short_job_that_goes_to_the_queue():
    profile = yaml.safe_load((ROOT / "profiles/slurm/config.yaml").read_text())
    queued = {name for name, step in STEPS.items() if step.on_cluster}
    grouped = {each.partition("=")[0] for each in profile["groups"]}
    assert grouped == queued - {"sweep_block", "checksum_archives"}


def size_of(folder, **keys):
    axis = {"from": 0.5, "to": 1, "steps": 100}
    sweep = {"survival": axis, "recruitment": axis, "block_points": 10_000}
    (folder / "census.csv").touch()
    study = {"census": {"files": ["census.csv"]}, "sweep": sweep, **keys}
    (folder / "reef.yaml").write_text(yaml.safe_dump(study))
    plan = plan_studies("reef.yaml")["reef"]
    return Size(plan, ["not yet made"], (PopulationName("A"), next(iter(plan.blocks))))


def test_every_step_asks_for_twice_as_much_on_a_retry(tmp_path):
    size = size_of(tmp_path)
    for step in STEPS.values():
        mb, minutes = step.asks_for(size, 1)
        assert step.asks_for(size, 2) == (2 * mb, 2 * minutes) > (0, 0)


@pytest.mark.parametrize(
    ("rule", "section", "key"),
    [
        ("resample_rates", "uncertainty", "resamples"),
        ("project_cover", "projection", "trajectories"),
        ("analyse_kernels", "model", "bins"),
        ("sweep_block", "model", "bins"),
    ],
)
def test_a_larger_study_asks_for_more(tmp_path, rule, section, key):
    small, large = (size_of(tmp_path, **{section: {key: count}}) for count in (100, 1000))
    for less, more in zip(*(STEPS[rule].asks_for(each, 1) for each in (small, large)), strict=True):
        assert more > less


def test_the_files_in_a_folder_count(tmp_path):
    (tmp_path / "part").write_bytes(bytes(2_000_000))
    assert Size(None, [str(tmp_path)]).input_mb == 2


def on_a_node(folder, study):
    return run.begin_run(SimpleNamespace(is_main_process=False), {"studies": study}, folder)


def test_a_node_refuses_the_job_of_an_earlier_run(tmp_path, monkeypatch):
    job.OWNER.parent.mkdir(parents=True)
    job.OWNER.write_text("the later run")
    monkeypatch.setenv(job.RUN, "the earlier run")
    with pytest.raises(InputError, match="a later run"):
        on_a_node(tmp_path, "plesiastrea")


def test_a_node_refuses_a_study_that_changed_since_the_run_began(tmp_path, monkeypatch):
    monkeypatch.setenv("CORALCAST_SETTINGS", "those of another study")
    with pytest.raises(InputError, match="was changed"):
        on_a_node(tmp_path, "plesiastrea")
    assert job.failed_for_good()
