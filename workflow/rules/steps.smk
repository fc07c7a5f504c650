# A rule for each step in workflow/coralcast/steps/registry.py, under the step's name.
# A job's arguments are in a file. Users' files are `ancient`, as a digest tells when they change.

COMMAND = "{params.python:q} -P -m coralcast.steps {params.script:q} {params.job_file:q}"


wildcard_constraints:
    study="[^/]+",
    job="[a-z0-9-]+(?:/[a-z0-9-]+)?",


for each in rules_of(PLANS, checkpoints):
    if each.step.is_checkpoint:

        checkpoint:
            name:
                each.step.name
            input:
                each.inputs,
                ancient(each.users_files),
            output:
                directory(each.output),
            log:
                each.log,
            localrule: True
            resources:
                **each.resources,
            params:
                **each.params,
            shell:
                COMMAND

    else:

        rule:
            name:
                each.step.name
            input:
                each.inputs,
                ancient(each.users_files),
            output:
                each.output if each.step.suffix else directory(each.output),
            log:
                each.log,
            localrule: not each.step.on_cluster
            resources:
                **each.resources,
            params:
                **each.params,
            shell:
                COMMAND
