# How non-reciprocal crystals melt: see docs/melting.md. The labels sort runs into the figure's parts.
defaults:
  box: [47.6, 32.1]
  frame_interval: 2

sweep:
  # Without noise, from three initial states and in two boxes.
  - &dipoles {label: starts, force: dipole, duration: 60, A_rep: [1, 0.5, 0.35, 0.27, 0.2, 0.14, 0.1]}
  - {<<: *dipoles, initial: random, seed: [0, 1, 2]}
  - {<<: *dipoles, initial: perfect, box: [48, 32.9], A_rep: [1, 0.35, 0.1]}
  - {<<: *dipoles, box: [91.8, 52.8], A_rep: [0.2, 0.14, 0.1]}
  - {<<: *dipoles, box: [91.8, 52.8], A_rep: [0.5, 0.35, 0.27, 0.2], initial: random, seed: [0, 1]}
  - &spinners {label: starts, force: spinner, duration: 100, A_rep: [2, 1, 0.55, 0.3, 0.1, 0.03]}
  - {<<: *spinners, initial: random, seed: [0, 1, 2]}
  - {<<: *spinners, initial: perfect, box: [48, 32.9], A_rep: [2, 0.3, 0.03]}
  - {<<: *spinners, box: [91.8, 52.8], A_rep: [0.3, 0.03]}
  - {<<: *spinners, box: [91.8, 52.8], A_rep: [1, 0.3, 0.1, 0.03], initial: random, seed: [0, 1]}

  # The plane of drive and temperature.
  - &warm {label: plane, initial: perfect, box: [30, 26], A_rep: 1, duration: 50, frame_interval: 1,
           seed: [0, 1, 2], force: dipole, strength: [1, 2, 3],
           temperature: [0.026, 0.03, 0.034, 0.038, 0.042]}
  - {<<: *warm, force: spinner, strength: 1, temperature: [0.018, 0.022, 0.026, 0.03, 0.034, 0.042]}
  - {<<: *warm, force: spinner, strength: [2, 3], temperature: [0.006, 0.01, 0.014, 0.018, 0.022, 0.034]}
  - {<<: *warm, force: none, strength: 1, temperature: [0.026, 0.034, 0.038, 0.042, 0.046]}

  # Events among four grains, with frames close enough to follow them.
  - &grains {label: mechanism, initial: polycrystal 4, seed: [0, 1], force: dipole, duration: 16,
             frame_interval: 0.1, A_rep: [1.6, 0.8, 0.45, 0.3, 0.22]}
  - {<<: *grains, force: spinner, duration: 60, frame_interval: 0.4, A_rep: [2, 1, 0.55, 0.3, 0.1]}

  # One core, at the phase that harms it most. The noise moves a particle by about 0.001.
  - &cores {label: cores, box: [30.3, 25.5], A_rep: 1, temperature: 1e-6, duration: 60, frame_interval: 0.5,
            n: 3, alpha_deg: 0, strength: [0.21, 0.25, 0.3, 0.4]}
  - {<<: *cores, n: 1, alpha_deg: 0, strength: [1.3, 1.5], duration: 20}
  - {<<: *cores, n: 2, alpha_deg: 0, strength: [6.5, 8, 10], duration: 8, frame_interval: 0.05}
  - {<<: *cores, n: 4, alpha_deg: 90, strength: [0.05, 0.06, 0.075, 0.09, 0.11]}
  - {<<: *cores, n: 5, alpha_deg: 180, strength: [0.028, 0.035, 0.042, 0.055]}
  - {<<: *cores, n: 6, alpha_deg: 90, strength: [0.1, 0.13, 0.16, 0.19]}

  # A run on each side of each conclusion again, at high accuracy.
  - {<<: *dipoles, accuracy: high, A_rep: [0.2, 0.1]}
  - {<<: *dipoles, accuracy: high, A_rep: [0.5, 0.2], initial: random}
  - {<<: *spinners, accuracy: high, A_rep: [1, 0.3, 0.03], initial: random}
  - {<<: *warm, accuracy: high, seed: 0, force: none, strength: 1, temperature: 0.034}
  - {<<: *warm, accuracy: high, seed: 0, strength: 3, temperature: 0.034}
  - {<<: *warm, accuracy: high, seed: 0, force: spinner, strength: 1, temperature: 0.034}
  - {<<: *grains, accuracy: high, seed: 0, A_rep: [0.8, 0.3]}
  - {<<: *cores, accuracy: high, strength: [0.21, 0.25], seed: 1}
  - {<<: *cores, accuracy: high, n: 5, alpha_deg: 180, strength: [0.028, 0.035], seed: 1}
  - {<<: *cores, accuracy: high, n: 4, alpha_deg: 90, strength: [0.06, 0.075], seed: 1}

figures:
  include: [melting]
