"""CPU time and memory, for the benchmarks."""

import os
import resource
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

_TO_GB = 1e9 if sys.platform == "darwin" else 1e6
# Or every run would compile the library anew, as no user's does.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


def cpu_seconds(work, repeats=3):
    def once():
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(once() for _ in range(repeats))


def peak_gb(who=resource.RUSAGE_SELF):
    return resource.getrusage(who).ru_maxrss / _TO_GB


def in_new_process(work, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def cost_of_run(study, cores, *options):
    """Of `coralcast run`. Call it in a new process, whose children are then that run alone."""
    command = [sys.executable, "-c", "from coralcast.cli import main; main()"]
    started = time.perf_counter()
    arguments = ["run", study.name, "--cores", str(cores), *options]
    subprocess.run([*command, *arguments], cwd=study.parent, capture_output=True, check=True)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return {
        "CPU seconds": used.ru_utime + used.ru_stime,
        "wall seconds": time.perf_counter() - started,
        "largest job, GB": peak_gb(resource.RUSAGE_CHILDREN),
    }
