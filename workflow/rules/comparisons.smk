rule trace_growth:
    input:
        transitions=of_population(CensusPaths.by_interval),
        measurements=of_population(CensusPaths.measurements),
        fit=rules.fit_rates.output.fit,
    output:
        series="results/{study}/work/series/{population}.parquet",
    log:
        "results/{study}/logs/trace_growth/{population}.log",
    resources:
        **needs("trace_growth"),
    params:
        **job("trace_growth"),
        settings=own_settings(Study.resample_inputs),
    shell:
        "{params.python:q} {params.script:q} --log {log:q}"
        " --transitions {input.transitions:q} --measurements {input.measurements:q}"
        " --fit {input.fit:q} --settings {params.settings:q} --series {output.series:q}"


rule compare_levels:
    input:
        fits=for_each_population(rules.fit_rates.output.fit),
        draws=for_each_population(rules.resample_rates.output.draws),
        outcomes=for_each_population(rules.analyse_kernels.output.outcomes),
    output:
        contrasts=directory("results/{study}/work/contrasts/{taxa}"),
    log:
        "results/{study}/logs/compare_levels/{taxa}.log",
    resources:
        **needs("compare_levels"),
    params:
        **job("compare_levels"),
        settings=settings(lambda study: study.contrast_inputs),
    shell:
        "{params.python:q} {params.script:q} --log {log:q}"
        " --fits {input.fits:q} --draws {input.draws:q} --outcomes {input.outcomes:q}"
        " --settings {params.settings:q} --contrasts {output.contrasts:q}"
