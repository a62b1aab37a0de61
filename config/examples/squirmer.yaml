# Swimmers that all head along x, turned by direction_deg.
defaults:
  box: [29.5, 20]
  duration: 2.0

sweep:
  - {force: squirmer, A_rep: 10, direction_deg: {start: 0, stop: 180, step: 22.5}}
