# What the rules share: how a script is called, and how a rule finds its study.

from coralcast.pipeline.fingerprint import code_digest
from coralcast.pipeline.needs import Size, memory_mb, minutes


wildcard_constraints:
    study="[^/]+",
    population="[a-z0-9-]+-[0-9a-f]{8}",
    community="[a-z0-9-]+",
    action="[a-z0-9-]+",
    run="[a-z0-9-]+",
    site="[a-z0-9-]+",
    taxa="[a-z0-9-]+",


def job(name):
    """Snakemake tracks the digest, and not the two paths, so moving the project reruns nothing."""
    script = Path(workflow.basedir) / "scripts" / f"{name}.py"
    return {"python": Path(sys.executable), "script": script, "code": code_digest(script)}


def needs(name):
    def asked(amount):
        return lambda wildcards, input, attempt: amount(
            name, Size(PLANS[wildcards.study], input, wildcards.get("block")), attempt
        )

    return {"mem_mb": asked(memory_mb), "runtime": asked(minutes)}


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


def every_digest(wildcards):
    return list(PLANS[wildcards.study].digests.values())


def beside(name, sibling):
    """A path next to the output of that name, which Snakemake is not to track."""
    return lambda wildcards, output: Path(output[name]).with_name(sibling)


def if_study_has(part, path):
    """For the job's own site, or for every site if it has none."""

    def paths(wildcards):
        plan = PLANS[wildcards.study]
        sites = wildcards.get("site") or list(plan.climates)
        every = expand(path, study=wildcards.study, site=sites or [""]) if plan.has(part) else []
        return list(dict.fromkeys(every))

    return paths


def site_settings(part):
    """The same as `settings`, for a part of one site's climate."""
    return lambda wildcards: part(PLANS[wildcards.study].climates[wildcards.site]).model_dump_json()


def observation_settings(wildcards):
    plan = PLANS[wildcards.study]
    return plan.study.observation_inputs(plan.climates[wildcards.site].name).model_dump_json()


def cache_setting(wildcards):
    return PLANS[wildcards.study].study.settings.climate.download.folder


def cache_path(wildcards):
    return PLANS[wildcards.study].study.cache
