import io
import logging

import pytest

from coralcast.pipeline.progress import Progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def logger(tmp_path, monkeypatch):
    """With the two handlers that Snakemake gives its own."""
    monkeypatch.setenv("TERM", "xterm")
    logger = logging.Logger("snakemake")
    handlers = {
        "DefaultStreamHandler": logging.StreamHandler(io.StringIO()),
        "DefaultLogFileHandler": logging.FileHandler(tmp_path / "log"),
    }
    for name, handler in handlers.items():
        handler.name = name
        logger.addHandler(handler)
    yield logger
    handlers["DefaultLogFileHandler"].close()


def start(logger, jobid):
    logger.info("", extra={"event": "job_info", "jobid": jobid, "rule_name": "sweep_block"})


def test_a_terminal_has_one_line_that_is_redrawn(logger):
    logger.addFilter(Progress(logger, stream := Terminal()))
    logger.info("", extra={"event": "run_info", "stats": {"total": 5}})
    start(logger, 1)
    start(logger, 2)
    assert stream.getvalue().endswith("\r\x1b[K0 of 5 jobs done; running sweep_block (2)\r")
    assert stream.getvalue().count("\n") == 1


def test_slurms_reason_for_refusing_a_job_is_kept(logger):
    logger.addFilter(progress := Progress(logger, io.StringIO()))
    said = "SLURM sbatch failed. The error message was 'sbatch: error: invalid partition'.\n call"
    job = {"jobid": 1, "rule_name": "sweep_block", "rule_msg": said, "log": []}
    logger.error("", extra={"event": "job_error", **job})
    assert progress.failed == {1: "sweep_block was refused by Slurm (invalid partition)."}
