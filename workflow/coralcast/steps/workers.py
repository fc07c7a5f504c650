"""The processes that run the jobs. Each takes many, as importing costs more than most jobs do."""

import gc
import os
import signal
import sys
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import get_context
from queue import Empty, LifoQueue

from threadpoolctl import threadpool_limits

from coralcast.steps.job import PARENT, RUN, Job, end_with, run_job

# The last to finish is the first to be asked, as it has imported the most.
_idle: LifoQueue[ProcessPoolExecutor] = LifoQueue()


def start_workers(count: int) -> None:
    """As copies of this process, with all that it has imported.

    That is safe only on Linux, and before jobs run in other threads. Other workers start anew.
    """
    gc.freeze()
    for _ in range(count if sys.platform == "linux" else 0):
        worker = _worker("fork")
        worker.submit(int).result()
        _idle.put(worker)


def run_in_worker(job: Job) -> bool:
    """Whether the job succeeded. A worker that is killed takes no other job with it."""
    try:
        worker = _idle.get_nowait()
    except Empty:
        worker = _worker("spawn")
    try:
        is_done = worker.submit(run_job, job, os.environ.get(RUN)).result()
    except BrokenProcessPool:
        return False
    _idle.put(worker)
    return is_done


def _worker(method: str) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, get_context(method), _prepare)


def _prepare() -> None:
    # So that Ctrl-C ends a job at once, and with no traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # A job has one core, and its sums then do not depend on the machine's number of them.
    os.environ |= dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")
    threadpool_limits(1)
    end_with(PARENT)
