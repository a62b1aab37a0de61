# How non-reciprocal crystals flow: see docs/plasticity.md. The labels sort runs into the figure's parts.
code: plasticity.py

defaults:
  A_rep: 1

sweep:
  # The stall stress at weak drive. In a tall box the cores hardly feel each other as they pass.
  # For n = 1 and 2, two of the phases are mirror images.
  - &odd {label: stall, n: 1, strength: 0.1, alpha_deg: [30, 90, 270], box: [19.5, 39],
          shear_rate: [-1.0e-4, 1.0e-4], duration: 520, frame_interval: 13}
  - {<<: *odd, n: 3, strength: 0.008, alpha_deg: [90, 210]}
  - {<<: *odd, n: 5, strength: 0.003, alpha_deg: [90, 210]}
  - &even {<<: *odd, n: 2, strength: 0.006, alpha_deg: [0, 150, 180]}
  - {<<: *even, n: 4, strength: 0.0013, alpha_deg: [0, 150]}
  - {<<: *even, n: 6, strength: 0.003, alpha_deg: [0, 150]}

  # The same at the paper's strength, which is 1 / A_rep in these units.
  - &strong {<<: *odd, label: strong, n: 1, strength: 1, alpha_deg: 90, shear_rate: [-2.0e-4, 2.0e-4],
             duration: 390, frame_interval: 6.5}
  - {<<: *strong, n: 3, strength: 0.1}
  - {<<: *strong, n: 5, strength: 0.02}
  - {<<: *strong, n: 2, strength: 0.1, alpha_deg: 0}
  - {<<: *strong, n: 4, strength: 0.05, alpha_deg: 0, frame_interval: 2.6}
  - {<<: *strong, n: 6, strength: 0.02, alpha_deg: 0}

  # A second size, high accuracy and a second rate, for n = 1.
  - {<<: *odd, label: check, alpha_deg: 90, box: [29.5, 20], shear_rate: [-2.5e-4, 2.5e-4],
            duration: 400, frame_interval: 5}
  - {<<: *odd, label: check, alpha_deg: 90, accuracy: high}
  - {<<: *odd, label: check, alpha_deg: 90, shear_rate: [-2.0e-4, 2.0e-4], frame_interval: 6.5}

  # One core between walls, and the same core in a periodic cell.
  - &channel {label: edges, boundary: channel, initial: dislocation, box: [29.5, 19.09], n: 1,
              strength: 0.005, alpha_deg: [90, 270], duration: 300, frame_interval: 5}
  - {<<: *channel, n: 3, strength: 0.01, alpha_deg: 90}
  - {<<: *channel, n: 5, strength: 0.005, alpha_deg: 90}
  - {<<: *channel, n: 2, strength: 0.005, alpha_deg: 0}
  - {<<: *channel, n: 4, strength: 0.0015, alpha_deg: 0}
  - {<<: *channel, n: 6, strength: 0.004, alpha_deg: 0}
  - &spinners {<<: *channel, alpha_deg: 90, strength: [0.0025, 0.01, 0.02, 0.04, 0.08]}
  - {<<: *spinners, label: check, strength: 0.005, box: [44.5, 27.75], duration: 600, frame_interval: 10}
  - {<<: *spinners, label: check, strength: 0.005, accuracy: high}
  - {<<: *spinners, boundary: periodic, initial: pair, box: [29.5, 20], strength: [0.005, 0.02, 0.08]}

  # A strip must hold together by itself, so all three again with a law that attracts.
  - &morse {<<: *spinners, repulsion: morse 4, A_rep: 0.1, box: [29.5, 18.8], boundary: [strip, channel],
            strength: [0.0025, 0.005, 0.01, 0.02, 0.04]}
  - {<<: *morse, boundary: periodic, initial: pair, box: [29.5, 19.6], strength: [0.01, 0.04]}

  # The control: a passive crystal that gets only the drive's net force on its edge rows.
  - &control {label: control, boundary: channel, initial: dislocation, box: [29.5, 19.09], force: none,
              external: edge_traction, edge_order: 1, edge_strength: [0.0025, 0.005, 0.02, 0.04],
              duration: 300, frame_interval: 5}
  - {<<: *control, edge_order: 5, edge_strength: 0.005}
  - {<<: *control, repulsion: morse 4, A_rep: 0.1, box: [29.5, 18.8], boundary: strip,
     edge_strength: [0.005, 0.01, 0.02, 0.04]}
  # And the reverse: spinners whose force on the edge rows is taken away.
  - {<<: *spinners, label: cancelled, strength: 0.005, external: edge_traction, edge_strength: -0.005}

  # Spinners with other laws and in other boxes, at the ends of the predicted ranges.
  - &law {<<: *odd, label: range, alpha_deg: 90, radial: gaussian 0.7, strength: 0.1}
  - {<<: *law, radial: power 4, strength: 0.05}
  - {<<: *law, radial: power 8, strength: 0.02}
  - &wide {<<: *odd, label: range, alpha_deg: 90, box: [59.5, 20], shear_rate: [-2.0e-4, 2.0e-4],
           duration: 500, frame_interval: 5}
  - {<<: *wide, radial: gaussian 1.5, strength: 0.05}
  - &tall {<<: *channel, label: range, alpha_deg: 90, box: [19.5, 38.1], duration: 600, frame_interval: 10}
  - {<<: *tall, radial: power 8}
  - {<<: *tall, box: [59.5, 19.09]}
  - {<<: *tall, box: [59.5, 19.09], radial: gaussian 1.5, strength: 0.0015}

  # Flow curves of a polycrystal, each run to a strain of 1.5; and the same under no load.
  - &slow {label: flow, initial: polycrystal 4, box: [30, 26], cutoff: 3.3, seed: [0, 1, 2],
           n: 1, alpha_deg: 90, strength: [0, 1, 3], shear_rate: [-0.002, 0.002], duration: 750,
           frame_interval: 15}
  - &middle {<<: *slow, shear_rate: [-0.008, 0.008], duration: 187.5, frame_interval: 3.75}
  - &fast {<<: *slow, shear_rate: [-0.032, 0.032], duration: 47, frame_interval: 0.94}
  - {<<: *slow, shear_rate: 0, applied_stress: 0, duration: 150, frame_interval: 7.5}
  - {<<: *middle, label: check, shear_rate: 0.008, strength: [0, 3], box: [45, 39], initial: polycrystal 9}
  - {<<: *middle, label: check, shear_rate: 0.008, strength: [0, 3], accuracy: high}

figures:
  include: [plasticity]
