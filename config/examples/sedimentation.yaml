# Particles that sink together. The weight points along -y, turned by direction_deg. The mean force
# is removed, as by the backflow in a closed container, and the crystal is left drifting upwards:
# the backflow counts every place, while no neighbour comes closer than a spacing to drag a particle
# down. Both cores glide the same way, once the weight has a part along x.
defaults:
  box: [29.5, 20]
  duration: 2.0

sweep:
  - {force: sedimentation, A_rep: 10, direction_deg: {start: 0, stop: 360, step: 30}}

fit:
  along: direction_deg
