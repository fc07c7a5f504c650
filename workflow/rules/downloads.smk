# The files go to a cache outside results/, which outlives a failed job. A job's output lists them.


rule download_cmip:
    input:
        lifecycle.RECORDS_BEGAN,
    output:
        fetched="results/{study}/work/downloads/cmip/{run}.json",
    log:
        "results/{study}/logs/download_cmip/{run}.log",
    localrule: True
    resources:
        **needs("download_cmip"),
    params:
        **job("download_cmip"),
        settings=settings(lambda study: study.settings.climate.cmip),
        model=lambda wildcards: PLANS[wildcards.study].cmip_runs[wildcards.run][0],
        experiment=lambda wildcards: PLANS[wildcards.study].cmip_runs[wildcards.run][1],
        folder=cache_setting,
        cache=cache_path,
    shell:
        "{params.python:q} {params.script:q} --log {log:q} --settings {params.settings:q}"
        " --model={params.model:q} --experiment={params.experiment:q}"
        " --cache {params.cache:q} --fetched {output.fetched:q}"


rule download_coraltemp:
    input:
        lifecycle.RECORDS_BEGAN,
    output:
        fetched="results/{study}/work/downloads/coraltemp/{site}.json",
    log:
        "results/{study}/logs/download_coraltemp/{site}.log",
    localrule: True
    resources:
        **needs("download_coraltemp"),
    params:
        **job("download_coraltemp"),
        settings=settings(lambda study: study.settings.climate.coraltemp),
        site=site_settings(lambda climate: climate.site),
        folder=cache_setting,
        cache=cache_path,
    shell:
        "{params.python:q} {params.script:q} --log {log:q} --settings {params.settings:q}"
        " --site {params.site:q} --cache {params.cache:q} --fetched {output.fetched:q}"
