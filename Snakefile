# Crystals whose particles break Newton's third law: see README.md.
# The core knows no study by name. Ours lie on top of it, as a user's own rules do.


include: "workflow/rules/core.smk"
include: "workflow/studies/common.smk"
include: "workflow/studies/paper.smk"
include: "workflow/studies/melting.smk"
include: "workflow/studies/plasticity.smk"
include: "workflow/studies/fracture.smk"
include: "workflow/studies/inertia.smk"


rule all:
    default_target: True
    input:
        # It is a function, so that a Snakefile which includes this one can still add to both lists.
        lambda wildcards: [*default_targets, *figures.files()],
