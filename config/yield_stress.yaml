# The yield stress of a polycrystal in three sizes, and the drive that removes it: see
# docs/plasticity.md. It takes about an hour of CPU time, so it suits a cluster:
#     make yield-stress ARGS="--profile $PWD/profiles/slurm"
defaults:
  A_rep: 1
  cutoff: 3.3
  n: 1
  alpha_deg: 90
  strength: 0
  seed: [0, 1, 2]

sweep:
  # The passive crystal. Each run goes to a strain of 1, and each grain starts with 225 particles.
  - &small {label: size, box: [30, 26], initial: polycrystal 4,
            shear_rate: 0.002, duration: 500, frame_interval: 10}
  - &medium {<<: *small, box: [60, 52], initial: polycrystal 16}
  - &large {<<: *small, box: [90, 78], initial: polycrystal 36}
  - {<<: [&fast {shear_rate: 0.008, duration: 125, frame_interval: 2.5}, *small]}
  - {<<: [*fast, *medium]}
  - {<<: [*fast, *large]}
  - {<<: [&slow {shear_rate: 0.0005, duration: 2000, frame_interval: 40}, *small]}
  - {<<: [*slow, *medium]}
  - {<<: [*slow, *large]}

  # Creep: the same samples under a stress that is held.
  - {<<: *medium, label: creep, shear_rate: 0, applied_stress: [0.02, 0.04, 0.06, 0.08],
     duration: 1000, frame_interval: 20, seed: [0, 1]}

  # Spinners, on the way to the strength at which the yield stress vanishes.
  - &driven {<<: *small, label: drive, strength: [1, 1.25, 1.5, 1.75, 2]}
  - {<<: [*slow, *driven]}
  - {<<: [*fast, *driven]}
  - &driven_medium {<<: *medium, label: drive, strength: [1.25, 1.5, 1.75], seed: [0, 1]}
  - {<<: [*slow, *driven_medium]}
  - {<<: [*fast, *driven_medium]}
