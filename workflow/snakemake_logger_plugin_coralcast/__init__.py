"""Brief progress on the terminal, in place of Snakemake's log, which still goes to its file.

Snakemake finds this package by its name, as `--logger coralcast`.
"""

import logging
import os
import shutil
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

_SECONDS_BETWEEN_LINES = 10
_ASKS_FOR_THE_LOG = ("dryrun", "verbose", "printshellcmds", "show_failed_logs", "debug_dag")


class LogHandler(LogHandlerBase):
    writes_to_file = needs_rulegraph = False
    has_filter = has_formatter = True

    def __post_init__(self) -> None:
        self._in_place = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._log_file = ""
        """Empty until jobs are planned, which an option such as --report never comes to."""
        self._held: list[str] = []
        self._running: dict[int, str] = {}
        self._failed: dict[int, str] = {}
        self._done = self._total = 0
        self._shown, self._shown_at = "", -float("inf")

    @property
    def writes_to_stream(self) -> bool:
        """Otherwise Snakemake prints as usual."""
        asked = (getattr(self.common_settings, name, False) for name in _ASKS_FOR_THE_LOG)
        return not any(asked) and self.common_settings.quiet is None

    def emit(self, record: Any) -> None:
        if not self.writes_to_stream:
            return
        match getattr(record, "event", None):
            case LogEvent.WORKFLOW_STARTED:
                self._log_file = str(max(Path(".snakemake", "log").glob("*.log"), default="none"))
                self._held.clear()
                self._say(f"Snakemake's log: {self._log_file}")
            case LogEvent.RUN_INFO:
                self._total = getattr(record, "stats", {}).get("total", self._total)
            case LogEvent.JOB_INFO:
                self._running[record.jobid] = record.rule_name
                if outcome := self._failed.pop(record.jobid, None):
                    self._held.clear()
                    self._say(f"{outcome} Trying again.")
                self._show()
            case LogEvent.JOB_FINISHED:
                self._running.pop(record.job_id, None)
            case LogEvent.PROGRESS:
                self._done, self._total = record.done, record.total
                self._show()
            case LogEvent.JOB_ERROR:
                self._running.pop(record.jobid, None)
                self._failed[record.jobid] = _outcome(record)
            case _ if record.levelno == logging.WARNING:
                self._say(record.getMessage().strip())
            case _ if record.levelno > logging.WARNING or not self._log_file:
                self._held.append(record.getMessage().strip())

    def close(self) -> None:
        """Snakemake's own errors are shown only where no job's failure explains them."""
        if self._done:
            self._say(f"{self._done:,} of {self._total:,} jobs done")
        elif self._in_place:
            self._write("\x1b[K")
        if self._failed:
            self._explain(next(iter(self._failed.values())))
        elif self._held:
            self._say("\n".join(self._held))
        elif self._log_file and not self._total:
            self._say("Nothing to be done: the results are up to date.")
        self.__post_init__()
        super().close()

    def _explain(self, outcome: str) -> None:
        """A job that was killed, or that a cluster refused, has left no message of its own."""
        from coralcast.steps.job import first_failure, record_failure

        remedy = "Check that the job can have the memory, time and queue that it needs"
        message = f"{outcome} {remedy}, and run again. Snakemake's log is {self._log_file}."
        with suppress(OSError):
            if not first_failure():
                record_failure("run", message, final=False)

    def _show(self) -> None:
        rules = Counter(self._running.values())
        names = ", ".join(rule + f" ({count:,})" * (count > 1) for rule, count in rules.items())
        line = f"{self._done:,} of {self._total:,} jobs done; running {names}"
        if not names or line == self._shown:
            return
        if self._in_place:
            # Ending with the cursor at the left lets a download's own line replace this one.
            self._write(f"\x1b[K{line[: shutil.get_terminal_size().columns - 1]}\r")
        elif time.monotonic() - self._shown_at >= _SECONDS_BETWEEN_LINES:
            self._shown_at = time.monotonic()
            self._say(line)
        self._shown = line

    def _say(self, text: str) -> None:
        self._write(f"\x1b[K{text}\n" if self._in_place else f"{text}\n")

    def _write(self, text: str) -> None:
        with suppress(OSError):
            print(text, end="", file=sys.stderr, flush=True)


def _outcome(record: Any) -> str:
    """The reason is the cluster's, if there is one. The last log is then the cluster's too."""
    reason = (record.rule_msg or "").strip().partition("\n")[0].strip(" .")
    log = f", with its log in {record.log[-1]}" if record.log else ""
    return f"{record.rule_name} did not finish{f' ({reason})' if reason else ''}{log}."
