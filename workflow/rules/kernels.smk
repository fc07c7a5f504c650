rule build_kernels:
    input:
        fit=rules.fit_rates.output.fit,
    output:
        kernels="results/{study}/work/kernels/{population}.parquet",
        csv=directory("results/{study}/kernels/{population}"),
    log:
        "results/{study}/logs/build_kernels/{population}.log",
    resources:
        **needs("build_kernels"),
    params:
        **job("build_kernels"),
        settings=settings(lambda study: study.kernel_inputs),
    shell:
        "{params.python:q} {params.script:q} --log {log:q} --settings {params.settings:q}"
        " --fit {input.fit:q} --kernels {output.kernels:q} --csv {output.csv:q}"


rule analyse_kernels:
    input:
        fit=rules.fit_rates.output.fit,
        draws=rules.resample_rates.output.draws,
        kernels=rules.build_kernels.output.kernels,
    output:
        outcomes=directory("results/{study}/work/outcomes/{population}"),
    log:
        "results/{study}/logs/analyse_kernels/{population}.log",
    resources:
        **needs("analyse_kernels"),
    params:
        **job("analyse_kernels"),
    shell:
        "{params.python:q} {params.script:q} --log {log:q}"
        " --fit {input.fit:q} --draws {input.draws:q} --kernels {input.kernels:q}"
        " --outcomes {output.outcomes:q}"
