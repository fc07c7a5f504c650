"""What a run on a cluster needs, as far as it can be shown without one."""

import re

import pytest
import yaml

from coralcast.errors import InputError
from coralcast.pipeline import claim, cluster, failures, lifecycle
from coralcast.pipeline.needs import Size, memory_mb, minutes
from coralcast.pipeline.plan import plan_studies
from tests.conftest import ROOT

PLAN = plan_studies("plesiastrea")["plesiastrea"]


@pytest.fixture(autouse=True)
def apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("os.environ", {"HOME": str(tmp_path), "PATH": str(tmp_path)})


def test_the_shipped_profile_serves_unless_the_user_has_one(tmp_path):
    shipped = ["--profile", str(ROOT / "profiles/slurm")]
    assert cluster.with_shipped_profile(["--profile=slurm"]) == shipped
    (tmp_path / "slurm").mkdir()
    (tmp_path / "slurm/config.yaml").touch()
    assert cluster.with_shipped_profile(["--profile", "slurm"]) == ["--profile", "slurm"]


def test_a_missing_plugin_or_sbatch_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"\[slurm\]"):
        cluster.with_shipped_profile(["--profile", "slurm"])
    with pytest.raises(InputError, match="sbatch"):
        cluster.require_sbatch()


def test_every_rule_asks_for_twice_as_much_on_a_retry():
    text = "".join(path.read_text() for path in ROOT.glob("workflow/rules/*.smk"))
    rules = re.findall(r"^(?:rule|checkpoint) (\w+):", text, re.MULTILINE)
    assert rules == re.findall(r'\*\*needs\("(\w+)"\)', text)
    size = Size(PLAN, ["not yet made"])
    for rule in rules:
        for amount in (memory_mb, minutes):
            assert amount(rule, size, 2) == 2 * amount(rule, size, 1) > 0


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
    axis = {"from": 0.5, "to": 1, "steps": 100}

    def size(count):
        study = {
            "census": {"files": ["census.csv"]},
            "sweep": {"survival": axis, "recruitment": axis, "block_points": 10_000},
            section: {key: count},
        }
        (tmp_path / "census.csv").touch()
        (tmp_path / "reef.yaml").write_text(yaml.safe_dump(study))
        plan = plan_studies("reef.yaml")["reef"]
        return Size(plan, [], next(iter(plan.blocks)))

    for amount in (memory_mb, minutes):
        assert amount(rule, size(1000), 1) > amount(rule, size(100), 1)


def test_the_files_in_a_folder_count(tmp_path):
    (tmp_path / "part").write_bytes(bytes(2_000_000))
    assert Size(PLAN, [str(tmp_path)]).input_mb == 2


def test_a_node_refuses_the_job_of_an_earlier_run(tmp_path):
    claim.claim_folder()
    lifecycle.begin_run(False, tmp_path, {})
    (failures.STATE / "owner").write_text("another")
    with pytest.raises(InputError, match="a later run"):
        lifecycle.begin_run(False, tmp_path, {})


def test_a_node_refuses_a_study_that_changed_since_the_run_began(tmp_path, monkeypatch):
    monkeypatch.setattr(lifecycle, "_take_folder", lambda: None)
    lifecycle.begin_run(True, tmp_path, plan_studies("plesiastrea"))
    lifecycle.begin_run(False, tmp_path, plan_studies("plesiastrea"))
    with pytest.raises(InputError, match="was changed"):
        lifecycle.begin_run(False, tmp_path, plan_studies("solitary-islands"))
    assert failures.is_final("any.log")
