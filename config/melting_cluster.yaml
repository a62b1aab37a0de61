# The melting study for a cluster: larger boxes, ten times the time, more seeds and finer steps.
# It takes about 50 hours of CPU time and 22 GB of disk.
#     nrcrystal run --configfile config/melting_cluster.yaml --profile profiles/slurm
defaults:
  box: [91.8, 52.8]
  duration: 600
  frame_interval: 5
  seed: [0, 1, 2, 3]

sweep:
  - &dipoles {label: starts, force: dipole, seed: 0, box: [[91.8, 52.8], [183.6, 105.6]],
              A_rep: [1, 0.7, 0.5, 0.42, 0.35, 0.3, 0.27, 0.23, 0.2, 0.17, 0.14, 0.12, 0.1, 0.08]}
  - {<<: *dipoles, initial: random, seed: [0, 1, 2, 3]}
  - {<<: *dipoles, initial: perfect, box: [92, 53.7]}
  - &spinners {<<: *dipoles, force: spinner, A_rep: [2, 1.4, 1, 0.75, 0.55, 0.4, 0.3, 0.2, 0.1, 0.05, 0.03, 0.01]}
  - {<<: *spinners, initial: random, seed: [0, 1, 2, 3]}
  - {<<: *spinners, initial: perfect, box: [92, 53.7]}

  - &warm {label: plane, initial: perfect, box: [64, 55.4], A_rep: 1, duration: 400, seed: [0, 1, 2],
           force: [dipole, spinner], strength: [0.5, 1, 1.5, 2, 3],
           temperature: {start: 0.004, stop: 0.048, step: 0.002}}
  - {<<: *warm, force: none, strength: 1}

  - &grains {label: mechanism, initial: polycrystal 12, force: dipole, duration: 40, frame_interval: 0.04,
             A_rep: [3, 1.6, 1.1, 0.8, 0.6, 0.45, 0.37, 0.3, 0.26, 0.22]}
  - {<<: *grains, force: spinner, duration: 200, frame_interval: 0.2, A_rep: [2, 1.4, 1, 0.75, 0.55, 0.4, 0.3, 0.2, 0.1]}

  - &cores {label: cores, A_rep: 1, temperature: 1e-6, seed: [0, 1], frame_interval: 0.5,
            n: 3, alpha_deg: 0, strength: {start: 0.17, stop: 0.32, step: 0.015}}
  - {<<: *cores, n: 1, alpha_deg: 0, strength: {start: 1.2, stop: 1.6, step: 0.05}, duration: 100}
  - {<<: *cores, n: 2, alpha_deg: 0, strength: {start: 6, stop: 12, step: 0.5}, duration: 60, frame_interval: 0.05}
  - {<<: *cores, n: 4, alpha_deg: 90, strength: {start: 0.04, stop: 0.1, step: 0.005}}
  - {<<: *cores, n: 5, alpha_deg: 180, strength: {start: 0.02, stop: 0.044, step: 0.002}}
  - {<<: *cores, n: 6, alpha_deg: 90, strength: {start: 0.08, stop: 0.18, step: 0.01}}

figures:
  include: [melting]
