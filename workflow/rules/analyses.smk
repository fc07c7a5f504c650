# Each output folder is named for the key with which a study asks for it.


rule compare_variants:
    input:
        fit=rules.fit_rates.output.fit,
        draws=rules.resample_rates.output.draws,
        transitions=of_population(CensusPaths.transitions),
        measurements=of_population(CensusPaths.measurements),
    output:
        answer=directory("results/{study}/work/variants/{population}"),
    log:
        "results/{study}/logs/compare_variants/{population}.log",
    resources:
        **needs("compare_variants"),
    params:
        **job("compare_variants"),
        settings=own_settings(Study.variant_inputs),
    shell:
        "{params.python:q} {params.script:q} --log {log:q} --settings {params.settings:q}"
        " --fit {input.fit:q} --draws {input.draws:q}"
        " --transitions {input.transitions:q} --measurements {input.measurements:q}"
        " --answer {output.answer:q}"


rule diagnose_model:
    input:
        fit=rules.fit_rates.output.fit,
        transitions=of_population(CensusPaths.transitions),
    output:
        answer=directory("results/{study}/work/diagnostics/{population}"),
    log:
        "results/{study}/logs/diagnose_model/{population}.log",
    resources:
        **needs("diagnose_model"),
    params:
        **job("diagnose_model"),
        settings=own_settings(Study.fit_inputs),
    shell:
        "{params.python:q} {params.script:q} --log {log:q} --settings {params.settings:q}"
        " --fit {input.fit:q} --transitions {input.transitions:q}"
        " --answer {output.answer:q}"


rule trace_acidification:
    input:
        fit=rules.fit_rates.output.fit,
        draws=rules.resample_rates.output.draws,
    output:
        answer=directory("results/{study}/work/acidification/{population}"),
    log:
        "results/{study}/logs/trace_acidification/{population}.log",
    resources:
        **needs("trace_acidification"),
    params:
        **job("trace_acidification"),
        settings=own_settings(Study.acidification_inputs),
    shell:
        "{params.python:q} {params.script:q} --log {log:q} --settings {params.settings:q}"
        " --fit {input.fit:q} --draws {input.draws:q}"
        " --answer {output.answer:q}"


rule trace_signatures:
    input:
        fit=rules.fit_rates.output.fit,
        draws=rules.resample_rates.output.draws,
        sizes=of_population(CensusPaths.sizes),
    output:
        answer=directory("results/{study}/work/size_signatures/{population}"),
    log:
        "results/{study}/logs/trace_signatures/{population}.log",
    resources:
        **needs("trace_signatures"),
    params:
        **job("trace_signatures"),
        settings=settings(lambda study: study.settings.size_signatures),
    shell:
        "{params.python:q} {params.script:q} --log {log:q} --settings {params.settings:q}"
        " --fit {input.fit:q} --draws {input.draws:q}"
        " --sizes {input.sizes:q}"
        " --answer {output.answer:q}"


rule hindcast_census:
    input:
        dated=of_population(CensusPaths.dated),
        measurements=of_population(CensusPaths.measurements),
    output:
        answer=directory("results/{study}/work/hindcast/{population}"),
    log:
        "results/{study}/logs/hindcast_census/{population}.log",
    resources:
        **needs("hindcast_census"),
    params:
        **job("hindcast_census"),
        settings=own_settings(Study.hindcast_inputs),
    shell:
        "{params.python:q} {params.script:q} --log {log:q} --settings {params.settings:q}"
        " --dated {input.dated:q} --measurements {input.measurements:q}"
        " --answer {output.answer:q}"


rule check_rates:
    input:
        fit=rules.fit_rates.output.fit,
        dated=of_population(CensusPaths.dated),
        measurements=of_population(CensusPaths.measurements),
    output:
        answer=directory("results/{study}/work/residuals/{population}"),
    log:
        "results/{study}/logs/check_rates/{population}.log",
    resources:
        **needs("check_rates"),
    params:
        **job("check_rates"),
        settings=own_settings(Study.checked_inputs),
    shell:
        "{params.python:q} {params.script:q} --log {log:q} --settings {params.settings:q}"
        " --dated {input.dated:q} --measurements {input.measurements:q}"
        " --fit {input.fit:q} --answer {output.answer:q}"
