code: physics.py
sweep:
  - initial: disc 5
    box: [16, 16]
    boundary: open
    force: none
    repulsion: spring
    A_rep: 5
    reach: [1.1, 1.4, 1.7]
    external: trap
    stiffness: [0.05, 0.1, 0.2]
    duration: 20
    frame_interval: 1
figures:
  plots:
    - {value: cloud_radius, x: reach, y: stiffness}
