"""Brief progress on the terminal, in place of Snakemake's log, which still goes to its file."""

import logging
import os
import re
import shutil
import time
from collections import Counter
from typing import Any, TextIO

_SECONDS_BETWEEN_LINES = 10
# All that Snakemake has to say of a job that failed. The job's own message says more.
_ECHOES = ("CalledProcessError", "Exiting because a job", "At least one job did not complete")
# The plugin's search for an account. Slurm says so itself if one is needed.
_GUESSES = ("trying to guess", "not able to get a SLURM account", "Unable to guess SLURM account")


class Progress(logging.Filter):
    """A filter on Snakemake's logger, as Snakemake removes any handler that it did not add."""

    def __init__(self, logger: logging.Logger, stream: TextIO) -> None:
        super().__init__()
        self.log_file = ""
        self.failed: dict[int, str] = {}
        """What became of each job whose last attempt failed."""
        self._logger, self._stream = logger, stream
        self._in_place = stream.isatty() and os.environ.get("TERM") != "dumb"
        self._running: dict[int, str] = {}
        self._done = self._total = 0
        self._stopping = False
        self._shown, self._shown_at = "", -float("inf")

    def filter(self, record: logging.LogRecord) -> bool:
        handlers: dict[str | None, Any] = {each.name: each for each in self._logger.handlers}
        if terminal := handlers.get("DefaultStreamHandler"):
            if not self.log_file and (file := handlers.get("DefaultLogFileHandler")):
                self.log_file = os.path.relpath(file.baseFilename)
                self.say(f"Snakemake's log: {self.log_file}")
            if self.log_file:
                terminal.setLevel(logging.CRITICAL + 1)
                self._follow(record)
        return True

    def say(self, text: str) -> None:
        self._write(f"\x1b[K{text}\n" if self._in_place else f"{text}\n")

    def close(self) -> None:
        if self._done:
            self.say(f"{self._done:,} of {self._total:,} jobs done")
        elif self._in_place:
            self._write("\x1b[K")

    def _follow(self, record: Any) -> None:
        text = str(record.msg)
        match str(getattr(record, "event", "")):
            case "run_info" if hasattr(record, "stats"):
                self._total = record.stats.get("total", 0)
            case "job_info":
                self._running[record.jobid] = record.rule_name
                if outcome := self.failed.pop(record.jobid, None):
                    self.say(f"{outcome} Trying again.")
                self._show()
            case "job_finished":
                self._running.pop(record.job_id, None)
            case "progress":
                self._done, self._total = record.done, record.total
                self._show()
            case "job_error":
                self._running.pop(record.jobid, None)
                self.failed[record.jobid] = _outcome(record)
            case _ if text.startswith("Nothing to be done"):
                self.say("Nothing to be done: the results are up to date.")
            case _ if text.startswith("Will exit after finishing") and not self._stopping:
                self._stopping = True
                self.say("Stopping once the running jobs have ended.")
            case _ if text.startswith("Terminating processes"):
                self.say("Stopping the jobs.")
            case _ if record.levelno >= logging.WARNING:
                if not any(noise in text for noise in (*_ECHOES, *_GUESSES)):
                    self.say(text.strip())

    def _show(self) -> None:
        rules = Counter(self._running.copy().values())
        names = ", ".join(rule + f" ({count:,})" * (count > 1) for rule, count in rules.items())
        line = f"{self._done:,} of {self._total:,} jobs done; running {names}"
        if not names or line == self._shown:
            return
        if self._in_place:
            # Ending with the cursor at the left lets a download's own line replace this one.
            self._write(f"\x1b[K{line[: shutil.get_terminal_size().columns - 1]}\r")
        elif time.monotonic() - self._shown_at >= _SECONDS_BETWEEN_LINES:
            self._shown_at = time.monotonic()
            self.say(line)
        self._shown = line

    def _write(self, text: str) -> None:
        self._stream.write(text)
        self._stream.flush()


def _outcome(record: Any) -> str:
    """The reason is the cluster's, if there is one. The last log is then the cluster's too."""
    said = record.rule_msg or ""
    if refusal := re.search(r"sbatch: error: (.*?)('\.)?$", said, re.MULTILINE):
        return f"{record.rule_name} was refused by Slurm ({refusal[1]})."
    reason = re.split(r"For further error details|Detailed failure reason|\n", said)[0].strip(" .")
    log = f", with its log in {os.path.relpath(record.log[-1])}" if record.log else ""
    return f"{record.rule_name} did not finish{f' ({reason})' if reason else ''}{log}."
