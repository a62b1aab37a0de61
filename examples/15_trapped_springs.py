"""
A law and a trap of your own, swept
===================================

The law's ``reach`` and the trap's ``stiffness`` are arguments of the study's functions. The config
sweeps them like any other parameter, and draws a heat map against the two.

.. literalinclude:: /../examples/studies/trapped_springs/physics.py
   :caption: physics.py
.. literalinclude:: /../examples/studies/trapped_springs/config.yaml
   :caption: config.yaml
   :language: yaml
"""

import shutil
import subprocess
import tempfile

import matplotlib.pyplot as plt

study = shutil.copytree("studies/trapped_springs", f"{tempfile.mkdtemp()}/study")
subprocess.run(["nrcrystal", "run", "--cores", "2"], cwd=study, check=True)
plt.imshow(plt.imread(f"{study}/results/figures/cloud_radius-reach-stiffness.png"))
plt.axis("off")
plt.show()
