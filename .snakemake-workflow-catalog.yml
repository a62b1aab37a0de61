usage:
  mandatory-flags:
    desc: Install the package first, with `pip install .`. The rules and their scripts import it.
    flags: ""
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
