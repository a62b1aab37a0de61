# The paper's sweep: 5582 particles, six modes, 24 phases each. All keys are in docs/config.md.
defaults:
  box: [91.8, 52.8]
  duration: 4.0
  frame_interval: 0.04
  strength: 1.0  # multiplies the non-reciprocal force
  method: fast  # or direct: all pairs and forward Euler, as in the paper

sweep:
  - {n: 1, A_rep: 1, alpha_deg: {start: 0, stop: 360, step: 15}}
  - {n: 2, A_rep: 10, alpha_deg: {start: 0, stop: 360, step: 15}}
  - {n: 3, A_rep: 10, alpha_deg: {start: 0, stop: 360, step: 15}}
  - {n: 4, A_rep: 20, alpha_deg: {start: 0, stop: 360, step: 15}}
  - {n: 5, A_rep: 50, alpha_deg: {start: 0, stop: 360, step: 15}}
  - {n: 6, A_rep: 50, alpha_deg: {start: 0, stop: 360, step: 15}}
