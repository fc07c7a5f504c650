"""Snakemake, with its jobs run inside it. Importing the library anew is most of a small job."""

import runpy
import shlex
import subprocess
import sys
from types import SimpleNamespace

from snakemake import cli


class Job:
    """In place of the process that a rule's command would start."""

    def __init__(self, command, **_):
        words = shlex.split(command)
        sys.argv, self._code = words[words.index(sys.executable) + 1 :], 0
        try:
            runpy.run_path(sys.argv[0], run_name="__main__")
        except SystemExit as end:
            self._code = end.code

    def wait(self):
        return self._code


if __name__ == "__main__":
    sys.modules["snakemake.shell"].sp = SimpleNamespace(**vars(subprocess) | {"Popen": Job})
    cli.main()
