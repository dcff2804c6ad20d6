# conda env create -f environment.yml && conda activate heatsweep
name: heatsweep
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.14
  - charset-normalizer>=3.3
  - click>=8.2
  - ezdxf>=1.4
  - jinja2>=3.1
  - jsonschema>=4.18
  - matplotlib-base>=3.10
  - netcdf4>=1.7
  - numba>=0.61,<0.69
  - numpy>=2.1
  - openpyxl>=3.1
  - packaging>=24.2
  - pandas>=2.2
  - pillow>=11
  - psutil>=6
  - pyamg>=5.2
  - pydantic>=2.12
  - python-calamine>=0.4
  - ruamel.yaml>=0.18
  - scipy>=1.15
  - shapely>=2.1
  - threadpoolctl>=3.5
  - xarray>=2025.1
  - pip
  - pip:
      # conda-forge has neither.
      - snakemake>=9.27,<9.28
      - snakemake-executor-plugin-slurm>=2.8
      - --editable .
