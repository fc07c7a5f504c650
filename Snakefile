# Run with `snakemake --cores 8`. config/README.md says how to choose the studies.
# workflow/coralcast/steps/registry.py lists the steps, and scripts/ has a script for each.

import sys
from pathlib import Path

LIBRARY = Path(workflow.basedir) / "workflow"
sys.path.insert(0, str(LIBRARY))

from coralcast.steps.rules import every_result
from coralcast.steps.rules import rules_of
from coralcast.steps.run import begin_run
from coralcast.steps.run import plain_errors


configfile: str(Path(workflow.basedir) / "config" / "config.yaml")


with plain_errors():
    PLANS = begin_run(workflow, config, LIBRARY)


include: "workflow/rules/steps.smk"


rule all:
    default_target: True
    input:
        lambda _: every_result(PLANS),
