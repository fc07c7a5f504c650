"""`coralcast run`: starting Snakemake, on this machine or for a cluster, and stopping it."""

import io
import os
import shutil
import signal
import subprocess
import sys
from contextlib import redirect_stderr, suppress
from importlib.util import find_spec
from pathlib import Path

import yaml

from coralcast.errors import InputError
from coralcast.results.summary import summarise
from coralcast.shipped import ROOT
from coralcast.steps.receipt import is_up_to_date

# Snakemake cannot quote every path in a --config for a compute node, but passes on the environment.
STUDY, LAUNCHER = "CORALCAST_STUDY", "CORALCAST_LAUNCHER_PID"
IS_PLAIN = "CORALCAST_PLAIN_RUN"
"""Set if the run has none of Snakemake's options, some of which take stale results for fresh."""
_SNAKEFILE = ["--snakefile", str(ROOT / "Snakefile")]
_FULL_DISK_BYTES = 1_000_000


def run_study(study: Path, cores: str | None, arguments: list[str]) -> int:
    """Run Snakemake with the user's other `arguments`, and return the exit code."""
    is_plain = not arguments and "SNAKEMAKE_PROFILE" not in os.environ
    if is_plain and is_up_to_date(study.absolute()):
        summary = summarise(Path("results", study.stem, "report.html"))
        print(f"Nothing to be done: the results are up to date.\n\n{summary}", file=sys.stderr)
        return 0
    arguments = with_shipped_profile(arguments)
    if (is_plain or not _sets_cores(arguments)) and not cores:
        cores = "all"
    command = [sys.executable, "-P", "-m", "snakemake", *_SNAKEFILE, *arguments, *_usual(arguments)]
    command += ["--logger", "coralcast", *(["--cores", cores] if cores else [])]
    # Idle threads of the linear algebra spin, and cost more than a small study's sums.
    own = {"OPENBLAS_NUM_THREADS": "1", STUDY: str(study.absolute()), LAUNCHER: str(os.getpid())}
    own[IS_PLAIN] = "yes" * is_plain
    with subprocess.Popen(command, env=os.environ | own) as snakemake:
        stopped = _pass_signals_on(snakemake)
        code = snakemake.wait()
    if code and stopped:
        print("Stopped. Run the same command again to go on from here.", file=sys.stderr)
        return 128 + stopped[0]
    if code:
        _refuse_full_disk()
    if code < 0:
        cause = f"it was killed ({signal.strsignal(-code)})."
        raise InputError("Snakemake", cause, "Check that it has enough memory, and run again.")
    return code


def with_shipped_profile(arguments: list[str]) -> list[str]:
    """A user's own profile named `slurm` wins, wherever Snakemake would find it."""
    words = [
        part
        for word in arguments
        for part in (word.split("=", 1) if word.startswith("--profile=") else [word])
    ]
    for at in range(1, len(words)):
        if words[at - 1 : at + 1] == ["--profile", "slurm"]:
            from snakemake.cli import get_profile_dir

            if not get_profile_dir("slurm"):
                _require_plugin()
                words[at] = str(ROOT / "profiles" / "slurm")
    return words


def _require_plugin() -> None:
    if not find_spec("snakemake_executor_plugin_slurm"):
        remedy = "Install it in coralcast's clone with: pip install '.[slurm]'"
        raise InputError("--profile slurm", "Snakemake's plugin for Slurm is missing.", remedy)


def _sets_cores(arguments: list[str]) -> bool:
    """Also refuses what cannot work. Snakemake is slow to import, so a plain run does not ask."""
    from snakemake.cli import parse_args

    said = io.StringIO()
    try:
        with redirect_stderr(said):
            options = parse_args([*_SNAKEFILE, *arguments])[1]
    except SystemExit as end:
        # The usage that comes before the error is over a hundred lines.
        sys.exit(said.getvalue().splitlines()[-1] if end.code else 0)
    except Exception as error:
        raise InputError("Snakemake", f"{error}", "Correct the option.") from None
    if options.executor == "slurm" and not options.dryrun and not shutil.which("sbatch"):
        remedy = "Run on the cluster's login node, or leave the profile out to run here."
        raise InputError("--profile slurm", "Slurm's sbatch is not on the PATH.", remedy)
    return options.cores is not None or options.jobs is not None


def _usual(arguments: list[str]) -> list[str]:
    """The default profile, as options, since Snakemake would print a line about a profile."""
    profile = yaml.safe_load((ROOT / "profiles/default/config.yaml").read_text(encoding="utf-8"))
    given = {word.partition("=")[0] for word in arguments}
    return [
        f"--{key}" if value is True else f"--{key}={value}"
        for key, value in (profile | {"workflow-profile": "none"}).items()
        if f"--{key}" not in given
    ]


def _pass_signals_on(snakemake: "subprocess.Popen[bytes]") -> list[int]:
    """Returns a list that gains each signal as it comes."""
    received: list[int] = []

    def pass_on(number: int, _: object) -> None:
        received.append(number)
        ending = "the jobs" if number == signal.SIGINT else "once the running jobs have ended"
        print(f"\nStopping {ending}.", file=sys.stderr)
        # Windows cannot send Ctrl-C, but its console has told Snakemake already.
        with suppress(ValueError):
            snakemake.send_signal(number)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, pass_on)
    return received


def _refuse_full_disk() -> None:
    """With no room, neither a job nor Snakemake may have been able to say so."""
    for folder in filter(Path.is_dir, [Path.cwd(), Path("results")]):
        if shutil.disk_usage(folder).free < _FULL_DISK_BYTES:
            raise InputError(str(folder), "the disk is full.", "Make room, and run again.")
