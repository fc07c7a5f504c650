rule compute_dhw:
    input:
        users_files("heat"),
        lifecycle.RECORDS_BEGAN,
        observed=if_study_has("observations", rules.read_observations.output.observed),
        extracts=for_each_run(rules.extract_sst.output.extract),
        fetched=cmip_downloads,
    output:
        heat=directory("results/{study}/work/heat/{site}"),
    log:
        "results/{study}/logs/compute_dhw/{site}.log",
    resources:
        **needs("compute_dhw"),
    params:
        **job("compute_dhw"),
        study_file=study_file,
        settings=site_settings(lambda climate: climate),
        files=users_digest("heat"),
    shell:
        "{params.python:q} {params.script:q} --log {log:q}"
        " --study-file {params.study_file:q} --settings {params.settings:q}"
        " --observed {input.observed:q} --extracts {input.extracts:q} --fetched {input.fetched:q}"
        " --heat {output.heat:q}"


rule fit_stress:
    input:
        users_files("probability"),
        heat=rules.compute_dhw.output.heat,
    output:
        stress=directory("results/{study}/work/stress/{site}"),
    log:
        "results/{study}/logs/fit_stress/{site}.log",
    resources:
        **needs("fit_stress"),
    params:
        **job("fit_stress"),
        study_file=study_file,
        settings=site_settings(lambda climate: climate),
        files=users_digest("probability"),
    shell:
        "{params.python:q} {params.script:q} --log {log:q}"
        " --heat {input.heat:q} --study-file {params.study_file:q}"
        " --settings {params.settings:q} --stress {output.stress:q}"
