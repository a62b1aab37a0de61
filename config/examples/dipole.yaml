# Particles driven through a shallow channel, along x turned by direction_deg. Both cores glide the
# same way, with the part of the drive along x.
defaults:
  box: [29.5, 20]
  duration: 2.0

sweep:
  - {force: dipole, A_rep: 10, direction_deg: {start: 0, stop: 360, step: 30}}

fit:
  along: direction_deg
