# Run with `snakemake --cores 8`. config/README.md says how to choose the studies.

import sys
from pathlib import Path

LIBRARY = Path(workflow.basedir) / "workflow"
sys.path.insert(0, str(LIBRARY))

from coralcast.pipeline import lifecycle
from coralcast.pipeline.plan import plan_studies


configfile: str(Path(workflow.basedir) / "config" / "config.yaml")


with lifecycle.plain_errors():
    PLANS = plan_studies(lifecycle.wanted_studies(config))
    lifecycle.begin_run(workflow.is_main_process, LIBRARY, PLANS)


include: "workflow/rules/common.smk"
include: "workflow/rules/targets.smk"
include: "workflow/rules/inputs.smk"
include: "workflow/rules/downloads.smk"
include: "workflow/rules/temperatures.smk"
include: "workflow/rules/census.smk"
include: "workflow/rules/rates.smk"
include: "workflow/rules/kernels.smk"
include: "workflow/rules/comparisons.smk"
include: "workflow/rules/analyses.smk"
include: "workflow/rules/climate.smk"
include: "workflow/rules/projection.smk"
include: "workflow/rules/sweeps.smk"
include: "workflow/rules/results.smk"


# On a cluster, these take less time than their wait in the queue would.
localrules:
    read_census,
    list_groups,
    read_observations,
    list_models,
    compute_dhw,
    fit_stress,
    fit_rates,
    build_kernels,
    diagnose_model,
    draw_population,
    write_tables,
    draw_figures,
    write_report,


rule all:
    default_target: True
    input:
        everything,


lifecycle.announce_when_up_to_date(workflow, logger)
lifecycle.retry_only_what_may_pass(workflow, logger)


onsuccess:
    lifecycle.remove_stale_results(workflow)
    lifecycle.announce_reports(workflow)


onerror:
    lifecycle.announce_failure()
