# Run with `snakemake --cores 8`. config/README.md says how to choose the studies.

import sys
from pathlib import Path

LIBRARY = Path(workflow.basedir) / "workflow"
sys.path.insert(0, str(LIBRARY))

from coralcast.pipeline.plan import plan_studies
from coralcast.pipeline.run import announce_failure, announce_reports, begin_run, plain_errors


configfile: str(Path(workflow.basedir) / "config" / "config.yaml")


with plain_errors():
    PLANS = plan_studies(config["studies"])
    begin_run(workflow.is_main_process, LIBRARY)


include: "workflow/rules/common.smk"
include: "workflow/rules/census.smk"
include: "workflow/rules/rates.smk"
include: "workflow/rules/kernels.smk"
include: "workflow/rules/climate.smk"
include: "workflow/rules/projection.smk"
include: "workflow/rules/results.smk"


rule all:
    default_target: True
    input:
        everything,


onsuccess:
    announce_reports(expand(rules.write_report.output.report, study=PLANS))


onerror:
    announce_failure()
