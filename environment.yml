# conda env create -f environment.yml && conda activate hill
# The requirements themselves stand in pyproject.toml; a test keeps the two in step.
name: hill
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - charset-normalizer>=3.3
  - numpy>=2.0
  - scipy>=1.16
  - matplotlib>=3.9
  - ipywidgets>=7.7
  - jupyterlab>=4.2,<5
  - jupyter-book>=1.0.4,<2
  - nbval>=0.11
  - pytest>=8
  - pip
  - pip:
      - --editable .[test]
