import logging
import sys
from types import SimpleNamespace

import pytest

from coralcast.steps.job import first_failure
from snakemake_logger_plugin_coralcast import LogHandler


@pytest.fixture
def log(tmp_path, monkeypatch, capsys):
    """Tell the plugin of an event, as Snakemake does, and get what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(type(sys.stderr), "isatty", lambda _: True, raising=False)
    handler = LogHandler(SimpleNamespace(quiet=None), None)

    def tell(event, **fields):
        if event:
            handler.handle(logging.makeLogRecord({"event": event, "levelno": 20, **fields}))
        else:
            handler.close()
        return capsys.readouterr().err

    tell("workflow_started")
    return tell


def test_a_terminal_has_one_line_that_is_redrawn(log):
    log("run_info", stats={"total": 5})
    log("job_info", jobid=1, rule_name="sweep_block")
    shown = log("job_info", jobid=2, rule_name="sweep_block")
    assert shown == "\x1b[K0 of 5 jobs done; running sweep_block (2)\r"


def test_slurms_reason_for_refusing_a_job_is_kept(log):
    said = "SLURM sbatch failed. The error message was 'sbatch: error: invalid partition'.\n call"
    log("job_error", jobid=1, rule_name="sweep_block", rule_msg=said, log=[])
    log(None)
    assert first_failure().startswith("sweep_block did not finish")
    assert "invalid partition" in first_failure()
