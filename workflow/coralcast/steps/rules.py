"""What Snakemake needs to know of each step: its files, its parameters and its resources."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

from pydantic_core import to_json
from snakemake.exceptions import WorkflowError

from coralcast.names import relative_path
from coralcast.steps import job
from coralcast.steps.fingerprints import code_digest
from coralcast.steps.handover import WORK, Result
from coralcast.steps.plan import Plan, Size
from coralcast.steps.registry import STEPS
from coralcast.steps.run import RECORDS_BEGAN
from coralcast.steps.step import Step
from coralcast.steps.workers import run_in_worker


def rules_of(plans: Mapping[str, Plan], checkpoints: Any) -> dict[str, "Rule"]:
    """A rule for each step. A plan that needs a checkpoint's result now waits for it."""

    def fetch(study: str, result: Result) -> Any:
        getattr(checkpoints, result.step).get(study=study)
        return result.read()

    for study, plan in plans.items():
        plan.fetch = cache(partial(fetch, study))
    return {name: Rule(step, plans) for name, step in STEPS.items()}


def every_result(plans: Mapping[str, Plan]) -> list[str]:
    """Not the last alone, or a failed job could pass for "Nothing to be done"."""
    results = (each for plan in plans.values() for s in STEPS.values() for each in s.every(plan))
    return [each.path.as_posix() for each in results]


class Rule:
    """A step's rule. The methods that take wildcards are for one of its jobs."""

    def __init__(self, step: Step, plans: Mapping[str, Plan]) -> None:
        folder, name = Path("results", "{study}"), "{job}" if step.each else ""
        self.step, self._plans = step, plans
        self.output = step.output(folder, name).as_posix()
        self.log = f"{(folder / WORK / 'logs' / step.name / name).as_posix()}.log"
        self._keys = cache(self._keys_by_output)
        self._job = cache(self._prepare)

    def inputs(self, wildcards: Any) -> list[str]:
        """The results of earlier jobs."""
        return self._job(*self._find(wildcards))[0]

    def users_files(self, wildcards: Any) -> list[str]:
        """Relative, so that moving the folder reruns nothing.

        Snakemake would take braces for a wildcard, so only the digest tracks a path that has them.
        """
        sources = getattr(self._plans[wildcards.study].files, self.step.files, [])
        paths = dict.fromkeys(relative_path(each.path.resolve(), Path.cwd()) for each in sources)
        return [path for path in paths if "{" not in path]

    @property
    def params(self) -> dict[str, Any]:
        """Snakemake reruns a job if a digest changes."""
        return {
            "code": lambda _: code_digest(self.step.script, Path(job.__file__)),
            "settings": lambda wildcards: self._job(*self._find(wildcards))[1],
            "files": lambda wildcards: self._plans[wildcards.study].digests.get(self.step.files),
        }

    @property
    def resources(self) -> dict[str, Callable[..., int]]:
        def asked(wildcards: Any, inputs: list[str], attempt: int) -> tuple[int, int]:
            if attempt > 1 and job.failed_for_good():
                # Snakemake retries every failure alike, but bad input would only fail again.
                raise SystemExit(1)
            plan, key, _ = self._find(wildcards)
            return self.step.asks_for(Size(plan, inputs, key), attempt)

        return {
            "mem_mb": lambda wildcards, input, attempt: asked(wildcards, input, attempt)[0],
            "runtime": lambda wildcards, input, attempt: asked(wildcards, input, attempt)[1],
        }

    def run(self, wildcards: Any) -> None:
        """Call the step's script."""
        if not run_in_worker(self._job(*self._find(wildcards))[2]):
            raise WorkflowError(f"{self.step.script.name} did not finish.")

    def _find(self, wildcards: Any) -> tuple[Plan, Any, Path]:
        """The job's study, what the job is for, and its log."""
        plan, names = self._plans[wildcards.study], dict(wildcards.items())
        return plan, self._keys(plan)[self.output.format(**names)], Path(self.log.format(**names))

    def _keys_by_output(self, plan: Plan) -> dict[str, Any]:
        return {each.path.as_posix(): key for key, each in self.step.jobs(plan).items()}

    def _prepare(self, plan: Plan, key: Any, log: Path) -> tuple[list[str], str, job.Job]:
        """The job's inputs, the digest of its settings, and the job."""
        arguments = self.step.arguments(plan, key)
        leaves = list(_leaves(arguments))
        inputs = {each.path.as_posix(): None for each in leaves if isinstance(each, Result)}
        # Snakemake overlooks the order of inputs. A `Path` changes when the folder is moved.
        settings = [
            (each.path.as_posix(), each.table) if isinstance(each, Result) else each
            for each in leaves
            if not isinstance(each, Path)
        ]
        work = job.Job(self.step.script, arguments, self.step.jobs(plan)[key].path, log)
        digest = hashlib.sha256(to_json(settings)).hexdigest()
        return [*inputs, RECORDS_BEGAN.as_posix()], digest, work


def _leaves(argument: Any) -> Iterator[Any]:
    if isinstance(argument, dict):
        argument = list(argument.items())
    if isinstance(argument, list | tuple):
        for each in argument:
            yield from _leaves(each)
    else:
        yield argument
