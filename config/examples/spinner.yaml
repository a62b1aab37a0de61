# Particles that spin anticlockwise, at a rate that strength stands for.
defaults:
  box: [29.5, 20]
  duration: 2.0

sweep:
  - {force: spinner, A_rep: 1, strength: [-1, -0.5, 0.25, 0.5, 1]}
