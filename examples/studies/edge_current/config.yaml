code: physics.py
sweep:
  - initial: disc 6
    box: [16, 16]
    boundary: open
    repulsion: morse 4  # it attracts too, and so holds the cluster together
    A_rep: 1
    force: spinner
    strength: [0.1, 0.2, 0.4, 0.8]
    duration: 5
    frame_interval: 0.1
figures:
  plots:
    - {value: edge_current, x: strength}
