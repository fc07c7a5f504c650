# What the rules share: how a script is called, and how a rule finds its study.

from coralcast.pipeline.census_paths import CensusPaths
from coralcast.pipeline.fingerprint import code_digest

WORK = "results/{study}/work"
LOGS = "results/{study}/logs"


wildcard_constraints:
    study="[^/]+",
    population="[a-z0-9-]+",


def job(name):
    """Snakemake tracks the digest, and not the two paths, so moving the project reruns nothing."""
    script = Path(workflow.basedir) / "scripts" / f"{name}.py"
    return {"python": Path(sys.executable), "script": script, "code": code_digest(script)}


def settings(part):
    """A rule's own part of its study, as text that Snakemake can compare."""
    return lambda wildcards: part(PLANS[wildcards.study].study).model_dump_json()


def study_file(wildcards):
    return PLANS[wildcards.study].study.file


def users_files(stage):
    """They are `ancient`, as `users_digest` tells when they have really changed."""
    return lambda wildcards: [ancient(path) for path in PLANS[wildcards.study].paths(stage)]


def users_digest(stage):
    return lambda wildcards: PLANS[wildcards.study].digests[stage]


def census_of(study):
    return CensusPaths(Path(checkpoints.read_census.get(study=study).output.census))


def populations_of(study):
    return census_of(study).populations() if PLANS[study].study.settings.census else []


def of_population(path):
    """One of a population's files in the census folder."""
    return lambda wildcards: str(path(census_of(wildcards.study), wildcards.population))


def for_each_population(path):
    return lambda wildcards: expand(
        path, study=wildcards.study, population=populations_of(wildcards.study)
    )


def if_study_has(section, path):
    return lambda wildcards: (
        expand(path, study=wildcards.study)
        if getattr(PLANS[wildcards.study].study.settings, section)
        else []
    )


def everything(wildcards):
    """Every output, as with the report alone a failed job could pass for "Nothing to be done"."""
    paths = []
    for study, plan in PLANS.items():
        steps = [rules.write_tables, rules.draw_figures, rules.write_report]
        if plan.study.settings.climate:
            steps += [rules.compute_dhw, rules.fit_stress]
        if plan.study.settings.census:
            steps += [rules.read_census, rules.fit_rates, rules.resample_rates, rules.build_kernels]
            steps += [rules.analyse_kernels, rules.project_cover, rules.draw_population]
        outputs = [str(path) for step in steps for path in step.output]
        paths += expand(outputs, study=study, population=populations_of(study))
    return paths
