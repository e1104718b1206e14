# Faultline's build and tests from conda-forge, for Linux systems other than Debian 12.
# CSDP, Spectra and dygraphs are needed besides: see docs/install.md.
name: faultline
channels:
  - conda-forge
dependencies:
  # To build:
  - c-compiler
  - cxx-compiler
  - cmake >=3.25
  - ninja
  - make
  - pkg-config
  - eigen >=5
  - sundials >=7
  - suitesparse
  - liblapacke * *netlib  # the reference routines, whose rounding does not depend on the processor
  - coin-or-clp
  - nlopt
  - libzip
  - zlib
  - hdf5
  - yaml-cpp >=0.8
  - nlohmann_json
  - fmt >=11
  - cli11
  - catch2 >=3
  # To run the Python tests:
  - python
  - pytest
  - h5py
  - scipy
  - matplotlib-base
  - pyyaml
  - jsonschema
  - pandas
  - pip
  - setuptools
  - fmpy-base
  - ngspice-exe
