# Particles that spin: anticlockwise at alpha_deg = 0, and clockwise at 180. In between, the drag
# turns into a central force, which moves no core. The two cores glide in opposite directions.
defaults:
  box: [29.5, 20]
  duration: 2.0

sweep:
  - {force: spinner, A_rep: 1, alpha_deg: {start: 0, stop: 360, step: 30}}
