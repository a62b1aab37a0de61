# What a mass changes: see docs/inertia_study.md. The labels sort runs into the figure's parts.
code: inertia.py

defaults:
  A_rep: 1

sweep:
  # Odd springs: A_rep is the stiffness k along a bond, and strength the stiffness k_a across it.
  # A very cold bath stirs their waves, without a mass and with one.
  - &springs {label: waves, initial: perfect, box: [24, 10.3923], repulsion: spring, cutoff: 1.6,
              n: 1, radial: spring, alpha_deg: 90, temperature: 1.0e-8,
              A_rep: 0.1, strength: 1, duration: 1500, frame_interval: 0.25, accuracy: high}
  - {<<: *springs, A_rep: 1, strength: 0.03, mass: 1, friction: 0.1, duration: 3000, frame_interval: 0.5,
     accuracy: standard}

  # The same springs, at 0.5, 0.98 and 1.02 times the least friction, k_a √(9m / 2k).
  - &friction {<<: *springs, label: friction, box: [12, 10.3923], A_rep: 1, accuracy: standard,
               duration: 4000, frame_interval: 200, strength: 0.1, mass: 0.5, friction: [0.075, 0.147, 0.153]}
  - {<<: *friction, strength: 0.1, mass: 2, friction: [0.15, 0.294, 0.306]}
  - {<<: *friction, strength: 0.2, mass: 2, friction: [0.3, 0.588, 0.612]}
  - {<<: *friction, strength: 0.4, mass: 2, friction: [0.6, 1.176, 1.224]}

  # Soft disks with no bath. A feels 1 + Δ times the repulsion from B, and B 1 − Δ times that from A.
  - label: species
    initial: random
    box: [40, 40]
    particles: 960
    species: {A: {share: 0.5}, B: {share: 0.5}}
    repulsion: soft_disk
    force:
      - {n: 1, radial: soft_disk, receiver: A, source: B, amplitude: -1}
      - {n: 1, radial: soft_disk, receiver: B, source: A}
    cutoff: 1
    strength: [0.2, 0.4, 0.6]  # Δ
    mass: 1
    friction: 0
    temperature: 0.5           # of the first velocities
    seed: [0, 1, 2]
    duration: 300
    frame_interval: 3

  # Heavy cores. Under an even mode both glide the same way, so they never meet or shear the box.
  # The masses are about 0, 0.2, 0.4, 0.9 and 2 times that at which the perfect crystal turns unstable.
  - &cores {label: glide, box: [[47.6, 32.1], [91.8, 52.8]],
            n: 2, strength: 0.1, mass: [0, 2.5, 5, 11.5, 26], duration: 400, frame_interval: 8}
  - &dipoles {<<: *cores, strength: 0.4, mass: [0, 0.16, 0.32, 0.72, 1.6], duration: 100, frame_interval: 2}
  - {<<: *cores, n: 4, strength: 0.01, mass: [0, 11, 22, 49, 108], duration: 800, frame_interval: 16}
  - &fourfold {<<: *cores, n: 4, strength: 0.04, mass: [0, 0.68, 1.35, 3.04, 6.8], duration: 150, frame_interval: 3}

  # The two drives that outrun shear waves again: at high accuracy, and for four times as long.
  - {<<: *dipoles, label: check, box: [47.6, 32.1], mass: 0.72, accuracy: high}
  - {<<: *dipoles, label: check, box: [47.6, 32.1], mass: 0.72, duration: 400}
  - {<<: *fourfold, label: check, box: [47.6, 32.1], mass: 3.04, accuracy: high}
  - {<<: *fourfold, label: check, box: [47.6, 32.1], mass: 3.04, duration: 600}

figures:
  include: [inertia]
