# Swimmers that all head along x, turned by direction_deg. Their flow repeats after half a turn. The
# cores glide apart or together, fastest when the swimmers head at 45 degrees to the rows.
defaults:
  box: [29.5, 20]
  duration: 2.0

sweep:
  - {force: squirmer, A_rep: 10, direction_deg: {start: 0, stop: 180, step: 15}}

fit:
  along: direction_deg
