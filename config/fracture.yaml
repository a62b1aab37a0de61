# How non-reciprocal crystals break: see docs/fracture.md. The labels sort runs into the figure's parts.
defaults:
  repulsion: morse 7
  A_rep: 1
  cutoff: 2.5
  box: [36, 31.177]  # 36 × 36 particles at unit spacing
  initial: notch 8
  stretch_rate: 0.001
  duration: 60
  frame_interval: 1

sweep:
  # The passive reference, in two sizes.
  - {label: passive, force: none, initial: [notch 2, notch 4, notch 8, notch 12, notch 16]}
  - {label: passive, force: none, initial: [notch 4, notch 8, notch 16, notch 24, notch 32], box: [72, 62.354],
     duration: 50}

  # The six modes, each against phase and against strength. Each has two phases that are mirror images.
  - &odd {label: driven, n: 1, strength: 1, alpha_deg: [0, 45, 90, 135, 180, 270]}
  - {<<: *odd, n: 3, strength: 1}
  - {<<: *odd, n: 5, strength: 0.6}
  - &even {label: driven, n: 2, strength: 3, alpha_deg: [0, 45, 90, 180, 270]}
  - {<<: *even, n: 4, strength: 1.5}
  - {<<: *even, n: 6, strength: 0.8}
  - &stronger {label: driven, n: 1, alpha_deg: 90, strength: [0.5, 1.5, 2, 2.5]}
  - {<<: *stronger, n: 2, strength: [1.5, 4.5, 6]}
  - {<<: *stronger, n: 3, strength: [0.5, 2, 3]}
  - {<<: *stronger, n: 4, strength: [0.75, 3]}
  - {<<: *stronger, n: 5, strength: [0.3, 1.2, 1.8]}
  - {<<: *stronger, n: 6, strength: [0.4, 1.6]}

  # The criterion on other notches, laws and phases. Those labelled `unseen` were chosen after it was fixed.
  - {label: other, n: 1, alpha_deg: [60, 90], strength: 1.2, initial: [notch 4, notch 16]}
  - {label: other, n: 1, alpha_deg: 90, radial: [power 6, exponential 0.5], strength: 1.2}
  - {label: other, n: [-1, 7], alpha_deg: 90, radial: power 7, strength: 0.5}
  - {label: unseen, n: 1, alpha_deg: [20, 110], strength: 1.4, initial: notch 12}
  - {label: unseen, n: 1, alpha_deg: [70, 250], radial: yukawa 1, strength: 1.8}
  - {label: unseen, n: 5, alpha_deg: [70, 200], strength: 0.8, initial: notch 12}
  - {label: unseen, n: [-1, 7], alpha_deg: 30, radial: power 5, strength: 0.7, initial: notch 4}

  # With no load, where does it tear?
  - &unloaded {label: no load, stretch_rate: 0, duration: 10, alpha_deg: 90, n: 1, strength: [2, 2.5, 3, 4]}
  - {<<: *unloaded, n: 2, strength: [6, 9, 12], alpha_deg: [0, 90]}
  - {<<: *unloaded, n: 3, strength: [3, 4.5, 6], alpha_deg: [0, 90]}
  - {<<: *unloaded, n: 4, strength: [3, 4.5, 6]}
  - {<<: *unloaded, n: 5, strength: [1.5, 2, 3], alpha_deg: [0, 90]}
  - {<<: *unloaded, n: 6, strength: [1.5, 3, 4.5]}

  # The passive crystal and the spinners again: at a second rate, at high accuracy, and in a second size.
  - {label: check, stretch_rate: 0.0005, duration: 100, frame_interval: 2, force: none}
  - {label: check, stretch_rate: 0.0005, duration: 100, frame_interval: 2, n: 1, alpha_deg: 90}
  - {label: check, accuracy: high, force: none}
  - {label: check, accuracy: high, n: 1, alpha_deg: 90}
  - {label: check, box: [72, 62.354], duration: 50, n: 1, alpha_deg: 90}

figures:
  include: [fracture]
