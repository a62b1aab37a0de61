# For `--software-deployment-method conda`; the package itself must be importable from there.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
