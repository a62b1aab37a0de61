"""
The edge current of spinners
============================

A study with observables of its own, which one ``nrcrystal run`` sweeps. The edge of a free cluster
of 127 spinners runs round at a speed that is proportional to the drive. As a check, the torque
Σ r × v of the motion equals Σ r f(r) over all pairs.

.. literalinclude:: /../examples/studies/edge_current/physics.py
   :caption: physics.py
.. literalinclude:: /../examples/studies/edge_current/config.yaml
   :caption: config.yaml
   :language: yaml
"""

import shutil
import subprocess
import tempfile

import matplotlib.pyplot as plt
import pandas as pd

study = shutil.copytree("studies/edge_current", f"{tempfile.mkdtemp()}/study")
subprocess.run(["nrcrystal", "run", "--cores", "2"], cwd=study, check=True)
print(pd.read_csv(f"{study}/results/observables.csv")[["strength", "torque_balance"]])
plt.imshow(plt.imread(f"{study}/results/figures/edge_current-strength.png"))
plt.axis("off")
plt.show()
