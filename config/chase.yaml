# A chases B, and B flees: see docs/mixtures.md. `make chase` runs it.
defaults:
  box: [40, 34.6]
  initial: disc 9          # a round crystallite
  species:
    A: {share: 0.5}
    B: {share: 0.5}
  repulsion: morse 3       # between all particles; it also holds them together
  A_rep: 0.5
  force:
    - {n: 1, radial: exponential 0.5, receiver: A, source: B}                 # A is pulled to B
    - {n: 1, radial: exponential 0.5, receiver: B, source: A, amplitude: -1}  # B is pushed away
  cutoff: 3.5
  duration: 80
  frame_interval: 0.4

sweep:
  - strength: [0, 2, 4, 6]  # the asymmetry

figures:
  include: [mixture, movie]
