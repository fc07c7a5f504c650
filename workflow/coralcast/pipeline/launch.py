"""Snakemake under `coralcast run`, in this process so that signals reach it as they were sent."""

import io
import os
import signal
import sys
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stderr, suppress
from pathlib import Path

import psutil
from snakemake.cli import args_to_api, parse_args
from snakemake.exceptions import print_exception
from snakemake.logging import logger
from snakemake.shell import shell
from snakemake.utils import available_cpu_count

from coralcast.pipeline import cluster, failures, lifecycle
from coralcast.pipeline.progress import Progress
from coralcast.shipped import ROOT

# The options whose point is what Snakemake prints, as its parser names them.
_PRINTING = (
    *("dryrun", "summary", "detailed_summary", "lint", "print_compilation"),
    *("dag", "rulegraph", "filegraph", "d3dag", "report", "archive", "containerize"),
    *("list_rules", "list_target_rules", "list_untracked", "list_conda_envs"),
    *("list_changes", "list_input_changes", "list_params_changes"),
    *("delete_all_output", "delete_temp_output", "cleanup_metadata", "unlock", "touch"),
)
_ABOUT_THE_LOG = ("verbose", "printshellcmds", "show_failed_logs", "debug_dag", "debug", "logger")


def run_study(study: Path, arguments: list[str]) -> int:
    """Returns the exit code."""
    os.environ[lifecycle.STUDY] = str(study.absolute())
    parser, options = _parse(cluster.with_shipped_profile(arguments))
    if options.cores is None and options.jobs is None:
        options.cores = available_cpu_count()
    only_prints = any(getattr(options, name, None) for name in _PRINTING)
    if options.executor == "slurm" and not only_prints:
        cluster.require_sbatch()
    asks_for_log = any(getattr(options, name, None) for name in _ABOUT_THE_LOG)
    if only_prints or asks_for_log or options.quiet is not None:
        return _run(parser, options)
    return _run_briefly(parser, options)


def _parse(arguments: list[str]) -> tuple[ArgumentParser, Namespace]:
    """Without the line that names the profiles, unless the options are refused."""
    said = io.StringIO()
    try:
        with redirect_stderr(said):
            parser, options = parse_args(["--snakefile", str(ROOT / "Snakefile"), *arguments])
    except SystemExit:
        # The usage that comes before the error is over a hundred lines.
        lines = said.getvalue().splitlines()
        errors = [at for at, line in enumerate(lines) if "error: " in line.lower()]
        sys.stderr.writelines(f"{line}\n" for line in lines[errors[0] if errors else 0 :])
        raise
    except Exception as error:
        print_exception(error)
        sys.exit(1)
    return parser, options


def _run(parser: ArgumentParser, options: Namespace) -> int:
    try:
        return 0 if args_to_api(options, parser) else 1
    except Exception as error:
        print_exception(error)
        return 1


def _run_briefly(parser: ArgumentParser, options: Namespace) -> int:
    progress, interruption = Progress(logger, sys.stderr), _Interruption()
    logger.addFilter(progress)
    code = 1
    with suppress(KeyboardInterrupt):
        code = _run(parser, options)
    progress.close()
    if interruption.happened:
        lifecycle.say_last("Stopped. Run the same command again to go on from here.")
        return 128 + signal.SIGINT
    if code and progress.failed and not failures.first():
        outcome = next(iter(progress.failed.values()))
        lifecycle.say_last(
            f"\nError: {outcome} Check that the job can have the memory, time and queue that it "
            f"needs, and run again. Snakemake's log is {progress.log_file}."
        )
    return code


class _Interruption:
    """Ctrl-C. Jobs ignore it and are ended from here, or each would print a traceback."""

    def __init__(self) -> None:
        self.happened = False
        shell.prefix("trap '' INT; set -euo pipefail; ")
        signal.signal(signal.SIGINT, self._stop)

    def _stop(self, *_: object) -> None:
        self.happened = True
        for job in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                job.terminate()
        raise KeyboardInterrupt
