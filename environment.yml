# For conda and Binder. The ranges are those of pyproject.toml.
name: nestlib
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - click>=8.2
  - filelock>=3.16
  - formulaic>=1.2,<2
  - ipykernel>=6.29
  - ipywidgets>=8.1,<9
  - jupyterlab>=4.2,<5
  - latex2mathml>=3.77
  - matplotlib>=3.10
  - mistune>=3.1,<4
  - nbconvert>=7.16,<8
  - numba>=0.61
  - numpy>=2.0
  - pandas>=3.0
  - papermill>=2.6,<3
  - pydantic>=2.10,<3
  - python-calamine>=0.4
  - pyyaml>=6.0
  - rich>=13.9
  - scipy>=1.14
  - pip:
      - -e .
