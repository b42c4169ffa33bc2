# The libraries of the jobs, for `snakemake --software-deployment-method conda`.
# qcns is not listed: a script imports the same copy of it as the Snakefile does.
channels:
  - conda-forge
dependencies:
  - python =3.11
  - h5py =3
  - joblib =1
  - matplotlib-base =3.11
  - netcdf4 =1.7
  - numba =0.68
  - numpy =2.4
  - openpyxl =3.1
  - pandas =3
  - pint =0.25
  - pydantic =2
  - pyyaml =6
  - scipy =1.17
  - threadpoolctl =3
  - tqdm =4
  - xarray =2026
