# The peak speed of each mode, from 679 to 90,000 particles. The phases are those near each peak.
defaults:
  box: [[29.5, 20], [55.7, 32], [91.8, 52.8], [183.8, 106.5], [368.8, 212.1]]
  duration: 4.0
  frame_interval: 0.1

sweep:
  - {n: 1, A_rep: 1, alpha_deg: [60, 75, 90]}
  - {n: 2, A_rep: 10, alpha_deg: [0, 15]}
  - {n: 3, A_rep: 10, alpha_deg: [90, 105, 120]}
  - {n: 4, A_rep: 20, alpha_deg: [0, 15]}
  - {n: 5, A_rep: 50, alpha_deg: [75, 90, 105]}
  - {n: 6, A_rep: 50, alpha_deg: [0, 15]}

figures:
  include: [finite_size]
