# Particles that sink together. The weight points along -y, turned by direction_deg.
defaults:
  box: [29.5, 20]
  duration: 2.0

sweep:
  - {force: sedimentation, A_rep: 10, direction_deg: {start: 0, stop: 360, step: 45}}
