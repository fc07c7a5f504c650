"""Snakemake, with its jobs run inside it. Importing the library anew is most of a small job."""

import shlex
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

from snakemake import cli


class Job:
    """In place of the process that a rule's command would start."""

    def __init__(self, command, **_):
        # By now the Snakefile has chosen the copy of the library.
        from coralcast.steps.job import run_job

        words = shlex.split(command)
        self._code = 0
        try:
            run_job(Path(words[-2]), Path(words[-1]))
        except SystemExit as end:
            self._code = end.code

    def wait(self):
        return self._code


if __name__ == "__main__":
    sys.modules["snakemake.shell"].sp = SimpleNamespace(**vars(subprocess) | {"Popen": Job})
    cli.main()
