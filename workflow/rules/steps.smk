# A rule for each step in workflow/coralcast/steps/registry.py, under the step's name.
# Each calls the script of that name. Users' files are `ancient`, as a digest tells when they change.

RULES = rules_of(PLANS, checkpoints)


wildcard_constraints:
    study="[^/]+",
    job="[a-z0-9-]+(?:/[a-z0-9-]+)?",


for each in RULES.values():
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
            run:
                RULES[rule].run(wildcards)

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
            run:
                RULES[rule].run(wildcards)
