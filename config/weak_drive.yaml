# Do the curves become pure sines as the drive weakens? The paper's crystal, at four strengths.
defaults:
  box: [91.8, 52.8]
  duration: 4.0
  frame_interval: 0.1
  strength: [1, 0.3, 0.1, 0.03]
  alpha_deg: {start: 0, stop: 360, step: 30}

sweep:
  - {n: 1, A_rep: 1}
  - {n: [2, 3], A_rep: 10}
  - {n: 4, A_rep: 20}
  - {n: [5, 6], A_rep: 50}

figures:
  include: [weak_drive]
