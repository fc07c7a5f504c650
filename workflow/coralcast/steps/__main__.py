"""What a rule runs: `python -m coralcast.steps SCRIPT JOB_FILE`."""

import signal
import sys
from pathlib import Path

if __name__ == "__main__":
    # Before the slow imports, so that Ctrl-C ends a job at once, and with no traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)

    from coralcast.steps.job import run_job

    run_job(Path(sys.argv[1]), Path(sys.argv[2]))
