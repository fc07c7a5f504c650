rule project_cover:
    input:
        fit=rules.fit_rates.output.fit,
        draws=rules.resample_rates.output.draws,
        start=of_population(CensusPaths.start),
        stress=stress_at_its_site,
    output:
        projection=directory(WORK + "/projections/{population}"),
    log:
        LOGS + "/project_cover/{population}.log",
    resources:
        **needs("project_cover"),
    params:
        **job("project_cover"),
        study_file=study_file,
        settings=settings(lambda study: study.projection_inputs),
    shell:
        "{params.python:q} {params.script:q} --log {log:q}"
        " --fit {input.fit:q} --draws {input.draws:q} --start {input.start:q}"
        " --stress {input.stress:q} --study-file {params.study_file:q}"
        " --settings {params.settings:q} --projection {output.projection:q}"
