# From the root of the checkout:
#   conda env create --file envs/environment.yaml
#   conda run --name qcns pip install --no-deps --editable .
# Conda supplies Python and the pins supply the rest, so the two cannot disagree.
name: qcns
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
