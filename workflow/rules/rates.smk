rule fit_rates:
    input:
        transitions=of_population(CensusPaths.transitions),
        measurements=of_population(CensusPaths.measurements),
    output:
        fit="results/{study}/rates/{population}.json",
    log:
        "results/{study}/logs/fit_rates/{population}.log",
    resources:
        **needs("fit_rates"),
    params:
        **job("fit_rates"),
        settings=own_settings(Study.fit_inputs),
    shell:
        "{params.python:q} {params.script:q} --log {log:q}"
        " --transitions {input.transitions:q} --measurements {input.measurements:q}"
        " --settings {params.settings:q}"
        " --fit {output.fit:q}"


rule resample_rates:
    input:
        transitions=of_population(CensusPaths.transitions),
        measurements=of_population(CensusPaths.measurements),
        fit=rules.fit_rates.output.fit,
    output:
        draws=directory("results/{study}/work/draws/{population}"),
    log:
        "results/{study}/logs/resample_rates/{population}.log",
    resources:
        **needs("resample_rates"),
    params:
        **job("resample_rates"),
        settings=own_settings(Study.resample_inputs),
    shell:
        "{params.python:q} {params.script:q} --log {log:q}"
        " --transitions {input.transitions:q} --measurements {input.measurements:q}"
        " --fit {input.fit:q}"
        " --settings {params.settings:q} --draws {output.draws:q}"


rule fit_heat:
    input:
        dated=of_population(CensusPaths.dated),
        measurements=of_population(CensusPaths.measurements),
    output:
        slopes=directory("results/{study}/work/slopes/{population}"),
    log:
        "results/{study}/logs/fit_heat/{population}.log",
    resources:
        **needs("fit_heat"),
    params:
        **job("fit_heat"),
        settings=own_settings(Study.checked_inputs),
    shell:
        "{params.python:q} {params.script:q} --log {log:q} --settings {params.settings:q}"
        " --dated {input.dated:q} --measurements {input.measurements:q}"
        " --slopes {output.slopes:q}"
