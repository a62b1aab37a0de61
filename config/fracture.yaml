# How non-reciprocal crystals break: see docs/fracture.md. The labels sort runs into the figure's parts.
defaults:
  repulsion: morse 7
  A_rep: 1
  cutoff: 2.5
  box: [36, 31.177]  # 36 × 36 particles at unit spacing
  initial: notch 8
  stretch_rate: 0.001
  duration: 50
  frame_interval: 0.5  # the stress grows by about 0.06 from one frame to the next

sweep:
  # The passive reference: for four laws, and in a second size. Each run lasts until after its notch has failed.
  - &passive {label: passive, force: none, repulsion: [morse 4.5, morse 7, morse 10, lj 0.9], initial: notch 4, duration: 65}
  - {label: passive, force: none, repulsion: [morse 4.5, morse 7, morse 10]}
  - {<<: *passive, initial: notch 16, repulsion: morse 10, duration: 35}
  - {<<: *passive, initial: notch 16, repulsion: [morse 4.5, morse 7], duration: 45}
  - {<<: *passive, initial: [notch 8, notch 16], repulsion: lj 0.9}
  - {label: passive, force: none, box: [72, 62.354], duration: 45}
  - {label: passive, force: none, box: [72, 62.354], initial: notch 16, duration: 36}
  - {label: passive, force: none, box: [72, 62.354], initial: notch 32, duration: 30}

  # The six modes, each against phase and against strength. −α is the mirror image of α,
  # and for an even mode so is 180° − α.
  - &odd {label: driven, n: 1, strength: 1, alpha_deg: [0, 45, 90, 135]}
  - {<<: *odd, alpha_deg: 180, duration: 60}
  - {<<: *odd, n: 3, strength: 1, alpha_deg: [0, 90, 180]}
  - {<<: *odd, n: 5, strength: 0.6, alpha_deg: [90, 180]}
  - {<<: *odd, n: 5, strength: 0.6, alpha_deg: 0, duration: 65}
  - &even {label: driven, n: 2, strength: 3, alpha_deg: [0, 45, 90]}
  - {<<: *even, n: 4, strength: 1.5}
  - {<<: *even, n: 6, strength: 0.8}
  - &stronger {label: driven, n: 1, alpha_deg: 90, strength: [0.5, 1.5, 2, 2.5]}
  - {<<: *stronger, n: 2, strength: [1.5, 6]}
  - {<<: *stronger, n: 3, strength: [2, 3]}
  - {<<: *stronger, n: 4, strength: 3, duration: 60}
  - {<<: *stronger, n: 5, strength: [0.3, 1.2]}
  - {<<: *stronger, n: 6, strength: 1.6, duration: 60}

  # The criterion on other laws, notches and drives. Its weight of the shear was fitted to none of these.
  - &spun {label: other, n: 1, alpha_deg: 90, strength: [1, 2], repulsion: [morse 4.5, morse 10, lj 0.9]}
  - {<<: *spun, repulsion: [morse 4.5, morse 7, morse 10, lj 0.9], initial: notch 4, strength: 2, duration: 55}
  - {<<: *spun, repulsion: [morse 4.5, morse 7, morse 10, lj 0.9], initial: notch 16, strength: 1.2, duration: 35}
  - {<<: *spun, repulsion: morse 7, initial: notch 16, strength: 2.1, duration: 60}
  - {<<: *spun, strength: 1, alpha_deg: 135, repulsion: [morse 4.5, morse 10]}
  - {<<: *spun, strength: 1, alpha_deg: 135, repulsion: lj 0.9, duration: 70}
  - {<<: *spun, n: 5, strength: 0.6, alpha_deg: 70}
  - {label: other, n: 1, alpha_deg: 70, radial: [yukawa 1, power 6], strength: 1.5}
  - {label: other, n: [-1, 7], alpha_deg: 90, radial: power 7, strength: 0.5}

  # With no load, which drive makes it fail?
  - &unloaded {label: no load, stretch_rate: 0, duration: 20, frame_interval: 1, alpha_deg: 90, n: 1, strength: [3, 3.4]}
  - {<<: *unloaded, initial: notch 16, strength: [2, 2.4]}
  - {<<: *unloaded, n: 2, strength: [6, 9], alpha_deg: [0, 90]}
  - {<<: *unloaded, n: 3, strength: 6, alpha_deg: [0, 90]}
  - {<<: *unloaded, n: 4, strength: [4.5, 6]}
  - {<<: *unloaded, n: 5, strength: [1.5, 2]}
  - {<<: *unloaded, n: 5, strength: [2, 3], alpha_deg: 0}
  - {<<: *unloaded, n: 6, strength: [0.8, 1.6]}

  # The passive crystal and the spinners again: at half the rate, at high accuracy, and in a second size.
  - {label: check, stretch_rate: 0.0005, duration: 84, frame_interval: 1, force: none}
  - {label: check, stretch_rate: 0.0005, duration: 84, frame_interval: 1, n: 1, alpha_deg: 90}
  - {label: check, accuracy: high, duration: 42, force: none}
  - {label: check, accuracy: high, duration: 42, n: 1, alpha_deg: 90}
  - {label: check, box: [72, 62.354], duration: 42, n: 1, alpha_deg: 90}

figures:
  include: [fracture]
