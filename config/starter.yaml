# A study for `nrcrystal run --cores 2`. Lengths are in lattice spacings, and angles in degrees.
# Particles move as dR_i/dt = sum_j F(R_j - R_i), with
#     F(R) = -A_rep R / r^5 + strength * f(r) exp i(n theta - alpha).

# What every run gets, unless its entry says otherwise.
defaults:
  box: [29.5, 20]  # 679 particles; the paper has [91.8, 52.8], with 5582
  duration: 2.0
  frame_interval: 0.04
  strength: 1.0
  method: fast  # or direct: all pairs and forward Euler, as in the paper
  accuracy: standard  # or draft, or high

# Each entry is every combination of its values: one value, a list, or a range without its stop.
# Add to it at will. Only new runs are simulated.
sweep:
  - {n: 2, A_rep: 10, alpha_deg: {start: 0, stop: 360, step: 45}}
  # Another radial law: power S, gaussian WIDTH, exponential LENGTH, or table FILE.
  # - {n: 4, A_rep: 20, radial: [power 3, exponential 0.5]}
  # A preset: sedimentation, dipole, spinner or squirmer.
  # - {force: sedimentation, A_rep: 10, direction_deg: [0, 45, 90]}
  # A sum of modes.
  # - force:
  #     - {n: 1, radial: gaussian 1, alpha_deg: 90}
  #     - {n: 2, radial: power 2, amplitude: 0.5}
  #   strength: [0.5, 1, 2]
  # Edges and loads. The boundary is periodic, strip, channel, open or dish.
  # - {n: 1, alpha_deg: 90, A_rep: 1, strength: 0.2, shear_rate: [-0.01, 0.01], duration: 50, frame_interval: 1}
  # - {n: 1, alpha_deg: 90, A_rep: 1, strength: 0.02, boundary: channel, initial: dislocation}
  # A spreadsheet beside this file, with one run a row.
  # - table: runs.csv

# These simulate nothing when they change.
fit:
  start: 0  # leave out the frames before this time
figures:
  dpi: 250
