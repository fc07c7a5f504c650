checkpoint read_census:
    input:
        users_files("census"),
        lifecycle.RECORDS_BEGAN,
        observed=if_study_has("observations", rules.read_observations.output.observed),
    output:
        census=directory("results/{study}/work/census"),
    log:
        job="results/{study}/logs/read_census.log",
        findings="results/{study}/logs/data_issues.csv",
    resources:
        **needs("read_census"),
    params:
        **job("read_census"),
        study_file=study_file,
        settings=settings(lambda study: study.census_inputs),
        files=users_digest("census"),
    shell:
        "{params.python:q} {params.script:q} --log {log.job:q} --findings {log.findings:q}"
        " --study-file {params.study_file:q} --settings {params.settings:q}"
        " --observed {input.observed:q} --census {output.census:q}"


checkpoint list_groups:
    input:
        users_files("census"),
        lifecycle.RECORDS_BEGAN,
    output:
        census=directory("results/{study}/work/groups"),
    log:
        "results/{study}/logs/list_groups.log",
    resources:
        **needs("list_groups"),
    params:
        **job("list_groups"),
        study_file=study_file,
        settings=settings(lambda study: study.group_inputs),
        files=users_digest("census"),
    shell:
        "{params.python:q} {params.script:q} --log {log:q} --study-file {params.study_file:q}"
        " --settings {params.settings:q} --census {output.census:q}"
