# For conda and Binder. The ranges are those of pyproject.toml.
name: nestlib
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - click>=8.2
  - filelock>=3.16
  - formulaic>=1.2.1,<2
  - ipykernel>=6.29
  - ipython>=8.24
  - ipywidgets>=8.1,<9
  - jinja2>=3.1
  - jupyter_client>=8.6
  - jupyterlab>=4.2,<5
  - lazy-loader>=0.4
  - matplotlib>=3.10
  - mistune>=3.1,<4
  - nbclient>=0.10
  - nbformat>=5.10.4
  - numba>=0.61
  - numpy>=2.0
  - pandas>=3.0
  - papermill>=2.6,<3
  - psutil>=6
  - pydantic>=2.10.4,<3
  - pydantic-core>=2.27.2
  - python-calamine>=0.4
  - python-docx>=1.2
  - pyyaml>=6.0
  - rich>=13.9
  - ruamel.yaml>=0.18.10
  - scipy>=1.14
  - traitlets>=5.14
  - xlrd>=2.0.1
  - pip:
      - -e .
