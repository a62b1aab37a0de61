# The whole chain on the 679-particle box, in under a minute.
defaults:
  box: [29.5, 20]
  duration: 2.0

sweep:
  - {n: 1, A_rep: 1, alpha_deg: [90, 210, 330]}
  - {n: 2, A_rep: 10, alpha_deg: [20, 140, 260]}
  - {n: 3, A_rep: 10, alpha_deg: [90, 210, 330]}
  - {n: 4, A_rep: 20, alpha_deg: [0, 120, 240]}
  - {n: 5, A_rep: 50, alpha_deg: [90, 210, 330]}
  - {n: 6, A_rep: 50, alpha_deg: [0, 120, 240]}

figures:
  include: [figure3]
